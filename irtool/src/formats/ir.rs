use irtool_ir::{Form, Module};
use irtool_passes::Target;
use irtool_source::Diagnostics;

use crate::{Backend, Format, Program};

pub(super) const IR: Format = Format::new("ir", "the text form of the IR", |input| {
    Ok(Box::new(irtool_ir::parse_with(&input.file, input.dialect)?))
})
.with_backend(Backend {
    form: None,
    ..Backend::new(Target::EVERYTHING, Form::Ssa, |module, _, _, _| Ok(module.to_string().into_bytes()))
});

impl Program for Module {
    fn instruction_count(&self) -> usize {
        self.instruction_count()
    }

    fn lift(&self) -> Result<Module, Diagnostics> {
        Ok(self.clone())
    }

    fn has_stack(&self) -> bool {
        true
    }
}
