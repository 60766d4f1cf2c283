//! The functions that the linker writes itself.

use irtool_ir::{Builder, Constant, Form, FuncId, Function, Imm, Op};
use irtool_source::Diagnostic;

use super::{Linker, Prepared, Unit};

impl Linker<'_> {
    /// A function of one array that calls the overload of `key` that fits the array's length.
    pub(super) fn dispatcher(&mut self, key: &str) -> Result<Function, Diagnostic> {
        let library = self.library;
        let mut overloads = library.named[key].clone();
        overloads.sort_by_key(|&index| library.functions[index].has_rest);
        let mut func = Function::new(key, Form::Ssa, 1);
        let mut builder = Builder::new(&mut func);
        let array = builder.func[builder.block()].params[0];
        let count = builder.op(Op::ArrayLen, &[array]);
        for index in overloads {
            let function = &library.functions[index];
            let fixed = function.params.len() - usize::from(function.has_rest);
            let (fits, next) = (builder.func.add_block(), builder.func.add_block());
            let least = builder.constant(fixed as i64);
            let test = builder.op(if function.has_rest { Op::WordLe } else { Op::WordEq }, &[least, count]);
            builder.branch(test, fits, next);
            builder.start(fits);
            let mut args: Vec<_> = (0..fixed).map(|position| builder.field(array, position)).collect();
            if function.has_rest {
                args.push(match fixed {
                    0 => array,
                    _ => builder.op_imm(Op::Call, Imm::Func(self.hook("rest")?), &[array, least]),
                });
            }
            let result = builder.op_imm(Op::Call, Imm::Func(self.request(Unit::Function(index))), &args);
            builder.op(Op::Return, &[result]);
            builder.start(next);
        }
        let name = builder.constant(key);
        let result = builder.op_imm(Op::Call, Imm::Func(self.hook("wrong_arity")?), &[name, count]);
        builder.op(Op::Return, &[result]);
        Ok(func)
    }

    /// Fills an empty entry function with one call, or none.
    pub(super) fn write_entry(&mut self, callee: Option<FuncId>) {
        let mut builder = Builder::new(&mut self.module.functions[self.module.entry]);
        if let Some(callee) = callee {
            builder.op_imm(Op::Call, Imm::Func(callee), &[]);
        }
        let nothing = builder.constant(Constant::Null);
        builder.op(Op::Return, &[nothing]);
    }

    /// Gives the module a new entry, which builds the prepared values, runs the program and reports what it throws.
    pub(super) fn write_start(&mut self, uncaught: Option<FuncId>, finish: Option<FuncId>) -> Result<(), Diagnostic> {
        if self.prepared.is_empty() && uncaught.is_none() {
            return Ok(());
        }
        let mut func = Function::new("start", Form::Ssa, 0);
        func.attributes.insert("runtime".into(), true.into());
        let mut builder = Builder::new(&mut func);
        for (value, variable) in std::mem::take(&mut self.prepared) {
            let args = match &value {
                Prepared::BigInt(digits) => vec![builder.constant(digits.as_str())],
                Prepared::WideText(units) => {
                    let units: Vec<_> = units.iter().map(|&unit| builder.constant(i64::from(unit))).collect();
                    vec![builder.op(Op::ArrayNew, &units)]
                }
                Prepared::Global(_) => Vec::new(),
                Prepared::NamedValue(key) => {
                    let dispatcher = Imm::Func(self.request(Unit::Dispatcher(key.clone())));
                    vec![builder.constant(key.as_str()), builder.op_imm(Op::Closure, dispatcher, &[])]
                }
            };
            let made = builder.op_imm(Op::Call, Imm::Func(self.maker(&value)?), &args);
            builder.op_imm(Op::VarSet, Imm::Variable(variable), &[made]);
        }
        builder.start_new();
        builder.op_imm(Op::Call, Imm::Func(self.module.entry), &[]);
        if let Some(uncaught) = uncaught {
            let (done, handler) = (builder.func.add_block(), builder.func.add_block());
            builder.op_imm(Op::Try, Imm::Number(0), &[]);
            builder.edges([done, handler]);
            builder.start(handler);
            let exception = builder.op(Op::Caught, &[]);
            builder.op_imm(Op::Call, Imm::Func(uncaught), &[exception]);
            builder.start(done);
            self.module.functions[uncaught].attributes.insert("uncaught".into(), true.into());
        }
        if let Some(finish) = finish {
            builder.op_imm(Op::Call, Imm::Func(finish), &[]);
        }
        let nothing = builder.constant(Constant::Null);
        builder.op(Op::Return, &[nothing]);
        self.module.entry = self.module.functions.push(func);
        Ok(())
    }
}
