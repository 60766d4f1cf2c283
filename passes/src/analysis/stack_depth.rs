//! How deep the operand stack is at each block of a function in stack form.
//!
//! The fact is one depth for each reachable block, and a join must agree. Each block is walked once, so this ends.

use irtool_ir::{Block, Function, Op, SecondaryMap, Value};
use irtool_source::{Diagnostic, Diagnostics};

/// The deepest operand stack that a function may need.
pub const MAX_STACK: u32 = 1 << 20;

/// The result of the `stack-depth` analysis.
#[derive(Clone, Debug, Default)]
pub struct StackDepths {
    at_entry: SecondaryMap<Block, Option<u32>>,
    max: u32,
}

impl StackDepths {
    /// Analyses a function, and reports every underflow, conflicting join and fall off the end in reachable code.
    pub fn new(func: &Function) -> Result<StackDepths, Diagnostics> {
        let (mut depths, mut faults) = (StackDepths::default(), Vec::new());
        // The terminator that first reached each block, to show beside one that disagrees.
        let mut first_way_in = SecondaryMap::<Block, Option<Value>>::new();
        let mut is_reported = SecondaryMap::<Block, bool>::new();
        depths.at_entry[func.entry()] = Some(0);
        let mut pending = vec![(func.entry(), 0)];
        while let Some((block, depth)) = pending.pop() {
            let Some(depth) = depths.walk(func, block, depth, &mut faults) else { continue };
            let last = func.terminator(block);
            for (index, edge) in func[block].edges.iter().enumerate() {
                let depth = if func[last].op() == Op::Try && index == 1 { func[last].number() } else { depth };
                match depths.at_entry[edge.target] {
                    None if depth > MAX_STACK => faults.push(too_deep(func, last)),
                    None => {
                        (depths.at_entry[edge.target], first_way_in[edge.target]) = (Some(depth), Some(last));
                        pending.push((edge.target, depth));
                    }
                    Some(known) if known != depth && !std::mem::replace(&mut is_reported[edge.target], true) => {
                        faults.push(conflict(func, edge.target, (known, first_way_in[edge.target]), (depth, last)));
                    }
                    Some(_) => {}
                }
            }
        }
        faults.sort_by_key(|fault| fault.span);
        if faults.is_empty() { Ok(depths) } else { Err(faults) }
    }

    /// The depth after a block, or `None` if a fault leaves it unknown.
    fn walk(&mut self, func: &Function, block: Block, mut depth: u32, faults: &mut Diagnostics) -> Option<u32> {
        for &inst in &func[block].insts {
            let ((needs, leaves), span) = (func[inst].stack_effect(), func.origin(inst).span);
            if needs > depth.into() {
                let message = format!("stack underflow: this needs {}, and the stack has {depth}", items(needs));
                faults.push(Diagnostic::error("stack-underflow", message, span));
            }
            if func[inst].op() == Op::FallOff {
                faults.push(Diagnostic::error("falls-off-end", "control falls off the end of the function", span));
            }
            let after = u64::from(depth).saturating_sub(needs) + leaves;
            if after > MAX_STACK.into() {
                faults.push(too_deep(func, inst));
                return None;
            }
            depth = after as u32;
            self.max = self.max.max(depth);
        }
        Some(depth)
    }

    /// The depth on entering a block; `None` if it is unreachable.
    pub fn at_entry(&self, block: Block) -> Option<u32> {
        self.at_entry[block]
    }

    /// The greatest depth after any reachable instruction.
    pub fn max(&self) -> u32 {
        self.max
    }
}

fn items(count: u64) -> String {
    format!("{count} item{}", if count == 1 { "" } else { "s" })
}

fn too_deep(func: &Function, inst: Value) -> Diagnostic {
    Diagnostic::refusal("limit", format!("the stack would hold more than {MAX_STACK} items"), func.origin(inst).span)
}

fn conflict(func: &Function, block: Block, first: (u32, Option<Value>), second: (u32, Value)) -> Diagnostic {
    let what = func[block].name.as_ref().map_or("this instruction".into(), |name| format!("`{name}`"));
    let message = format!("paths reach {what} with different stack depths");
    let error = Diagnostic::error("stack-join", message, func.origin(func[block].insts[0]).span);
    match first.1 {
        Some(inst) => error.with_label(func.origin(inst).span, format!("depth {} from here", first.0)),
        None => error.with_label(func.span, "depth 0 at the start of the function"),
    }
    .with_label(func.origin(second.1).span, format!("depth {} from here", second.0))
}
