//! A program's control-flow graphs as text that DOT and SVG both draw.

mod dot;
mod layout;
mod svg;

use irtool_ir::{Block, Cfg, Form, Function, Module, Op, SecondaryMap, Value};
use irtool_passes::Target;
use irtool_passes::analysis::{BlockStacks, StackDepths};
use irtool_source::{Diagnostics, SourceMap, excerpt};

use crate::{Loaded, Session};

/// The kind of file that [`Session::draw`] makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Picture {
    /// Input for Graphviz.
    Dot,
    /// A finished picture.
    Svg,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    Plain,
    True,
    False,
    Exception,
}

impl Way {
    fn colour(self) -> &'static str {
        match self {
            Way::Plain => "#444444",
            Way::True => "#1a7f37",
            Way::False => "#0a58ca",
            Way::Exception => "#cf222e",
        }
    }
}

struct Arrow {
    from: usize,
    to: usize,
    way: Way,
    label: String,
}

struct Node {
    title: String,
    lines: Vec<String>,
    is_reachable: bool,
}

/// One function. The nodes are in an order in which only the arrows that close a cycle go backwards.
struct Graph {
    title: String,
    nodes: Vec<Node>,
    arrows: Vec<Arrow>,
}

impl Session {
    /// Draws each function's graph, with the depth of the stack after each instruction.
    pub fn draw(&self, loaded: &Loaded, picture: Picture) -> Result<String, Diagnostics> {
        let unit = self.lift(loaded, Target::EVERYTHING)?;
        let graphs = unit.map_functions(|id, func, analyses| {
            let mut graph = graph(unit.module(), func, analyses.cfg(func), &self.sources, loaded.program.has_stack());
            graph.title = printable(&format!("function {} {}{}", id.as_u32(), excerpt(&func.name), graph.title));
            graph
        });
        match picture {
            Picture::Dot => Ok(dot::write(&graphs)),
            Picture::Svg => Ok(svg::write(&graphs)?),
        }
    }
}

/// Neither format can hold every character, so those that do not print are spelt out.
fn printable(text: &str) -> String {
    let is_odd = |c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}');
    text.trim_end().chars().map(|c| if is_odd(c) { c.escape_default().to_string() } else { c.into() }).collect()
}

fn graph(module: &Module, func: &Function, cfg: &Cfg, sources: &SourceMap, has_stack: bool) -> Graph {
    let stacks = (has_stack && func.form == Form::Stack)
        .then(|| StackDepths::new(func).ok().zip(BlockStacks::new(func).ok()))
        .flatten();
    let unreachable = func.layout.iter().filter(|&&block| !cfg.is_reachable(block));
    let order: Vec<Block> = cfg.order().iter().chain(unreachable).copied().collect();
    let (mut index, mut position) = (SecondaryMap::<Block, usize>::new(), SecondaryMap::<Block, usize>::new());
    order.iter().enumerate().for_each(|(at, &block)| index[block] = at);
    func.layout.iter().enumerate().for_each(|(at, &block)| position[block] = at);
    let listing = func.listing(module);

    let title = stacks.as_ref().map_or(String::new(), |(depths, blocks)| {
        format!(" (max_stack {}, max_blocks {})", depths.max(), blocks.max())
    });
    let mut graph = Graph { title, nodes: Vec::new(), arrows: Vec::new() };
    for &block in &order {
        let mut title =
            func[block].name.as_ref().map_or_else(|| format!("block{}", position[block]), |name| excerpt(name).into());
        let mut depth = stacks.as_ref().and_then(|(depths, _)| depths.at_entry(block)).map(u64::from);
        if let Some((depth, (_, blocks))) = depth.zip(stacks.as_ref()) {
            title += &format!("  stack {depth}, blocks {}", blocks.depth(blocks.at_entry(block)));
        }
        // The instructions that one source instruction became share its span, and are shown as it is written.
        let mut lines: Vec<(String, Option<u64>)> = Vec::new();
        let mut previous = None;
        for (&inst, text) in func[block].insts.iter().zip(&listing[position[block]]) {
            let (span, (needs, leaves)) = (func.origin(inst).span, func[inst].stack_effect());
            depth = depth.map(|depth| (depth + leaves).saturating_sub(needs));
            let written = written(func, inst, sources);
            match lines.last_mut() {
                Some(line) if written.is_some() && previous == Some(span) => line.1 = depth,
                _ => lines.push((written.unwrap_or_else(|| excerpt(text).into()), depth)),
            }
            previous = Some(span);
        }
        let line = |(text, depth): (String, Option<u64>)| {
            printable(&depth.map_or(text.clone(), |depth| format!("{depth:>2} | {text}")))
        };
        graph.nodes.push(Node {
            title: printable(&title),
            lines: lines.into_iter().map(line).collect(),
            is_reachable: cfg.is_reachable(block),
        });
        for (which, edge) in func[block].edges.iter().enumerate() {
            let (way, label) = describe(func, func.terminator(block), which);
            graph.arrows.push(Arrow { from: index[block], to: index[edge.target], way, label });
        }
    }
    graph
}

fn written(func: &Function, inst: Value, sources: &SourceMap) -> Option<String> {
    let place = sources.place(func.origin(inst).span)?;
    let text = place.file.text().get(place.offset..place.offset + place.length)?;
    (!text.is_empty()).then(|| excerpt(text).into())
}

fn describe(func: &Function, last: Value, edge: usize) -> (Way, String) {
    let (way, label) = match (func[last].op(), edge) {
        (Op::Branch | Op::JsBranch, 0) => (Way::True, "true"),
        (Op::Branch | Op::JsBranch, _) => (Way::False, "false"),
        (Op::BlockNext, 0) => (Way::True, "next"),
        (Op::BlockNext, _) => (Way::False, "done"),
        (Op::Try | Op::BlockTryCatch, 1) => (Way::Exception, "catch"),
        (Op::BlockTryFinally, 1) => (Way::Exception, "finally"),
        (Op::Switch | Op::PySwitch, _) => {
            return (
                Way::Plain,
                func.imm_items(last).get(edge).map_or("else".into(), |key| excerpt(&key.to_string()).into()),
            );
        }
        _ => (Way::Plain, ""),
    };
    (way, label.into())
}
