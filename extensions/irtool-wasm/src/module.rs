//! Reads the sections of a file, and refuses each that is outside the integer core.

use irtool::ir::{Builder, Constant, Form, FuncId, Function, Imm, Language, Module, Op, VariableData};
use irtool::source::{Diagnostic, Diagnostics, SourceFile, Span};
use irtool::{Input, Program};
use wasmparser::types::{Types, TypesRef};
use wasmparser::{
    BinaryReaderError, ExternalKind, FuncType, Global, Import, Operator, Parser, Payload, TypeRef, ValType,
    ValidPayload, Validator, WasmFeatures,
};

use crate::names::instruction_name;
use crate::{Wasm, body};

/// Why a file is not read, and the offset of the cause.
pub(crate) enum Fault {
    Invalid(String, usize),
    /// It is valid, but has this thing from outside the integer core.
    Unsupported(String, usize),
}

impl From<BinaryReaderError> for Fault {
    fn from(error: BinaryReaderError) -> Fault {
        Fault::Invalid(error.message().into(), error.offset() as usize)
    }
}

/// What a function index stands for.
#[derive(Clone, Copy)]
pub(crate) enum Callee {
    /// `env.read`, which gives an integer of so many bits.
    Read {
        bits: u32,
    },
    /// `env.print`
    Print,
    Defined {
        id: FuncId,
        operand_count: u32,
        has_result: bool,
    },
}

pub(crate) fn read(input: Input<'_>) -> Result<Box<dyn Program>, Diagnostics> {
    let file = &*input.file;
    let mut module = Module::new(Language::Core);
    module.dialect = input.dialect.clone();
    let reader = Reader { file, module, callees: Vec::new(), main: None, instruction_count: 0 };
    // A file that is invalid anywhere is an error, whatever comes before the fault.
    let types = validator().validate_all(file.bytes()).map_err(Fault::from);
    match types.and_then(|types| reader.read(&types)) {
        Ok(program) => Ok(Box::new(program)),
        Err(Fault::Invalid(message, offset)) => Err(Diagnostic::error("wasm", message, span_at(file, offset)).into()),
        Err(Fault::Unsupported(what, offset)) => {
            let message = format!("{what} is outside the integer core of WebAssembly");
            Err(Diagnostic::refusal("unsupported", message, span_at(file, offset)).into())
        }
    }
}

/// It knows every proposal, so that one is refused by name and not taken for an error.
fn validator() -> Validator {
    Validator::new_with_features(WasmFeatures::all())
}

pub(crate) fn span_at(file: &SourceFile, offset: usize) -> Span {
    let length = file.bytes().len();
    file.span(offset.min(length), (offset + 1).min(length))
}

/// The width of an integer type. Any other is refused.
pub(crate) fn bits_of(ty: ValType, offset: usize) -> Result<u32, Fault> {
    match ty {
        ValType::I32 => Ok(32),
        ValType::I64 => Ok(64),
        other => Err(Fault::Unsupported(format!("the type `{other}`"), offset)),
    }
}

struct Reader<'a> {
    file: &'a SourceFile,
    module: Module,
    callees: Vec<Callee>,
    /// The index of the function that is exported as `main`, and the offset of the export.
    main: Option<(u32, usize)>,
    instruction_count: usize,
}

impl Reader<'_> {
    fn read(mut self, types: &Types) -> Result<Wasm, Fault> {
        let types = types.as_ref();
        // A second validator follows along, because it knows the height of the stack at each instruction.
        let mut validator = validator();
        for payload in Parser::new(0).parse_all(self.file.bytes()) {
            let payload = payload?;
            match validator.payload(&payload)? {
                ValidPayload::Func(func, code) => {
                    let signature = signature_of(types, func.index);
                    let context =
                        body::Context { file: self.file, dialect: &self.module.dialect, callees: &self.callees };
                    let (lifted, count) =
                        body::lift(context, signature, func.into_validator(Default::default()), &code)?;
                    self.module.functions.push(lifted);
                    self.instruction_count += count;
                }
                _ => self.section(payload, types)?,
            }
        }
        self.add_entry(types)?;
        Ok(Wasm { module: self.module, instruction_count: self.instruction_count })
    }

    fn section(&mut self, payload: Payload<'_>, types: TypesRef<'_>) -> Result<(), Fault> {
        let start = payload.as_section().map_or(0, |(_, range)| range.start as usize);
        let refuse = |what: &str| Err(Fault::Unsupported(what.into(), start));
        match payload {
            Payload::Version { encoding: wasmparser::Encoding::Component, .. } => return refuse("a component"),
            Payload::ImportSection(imports) => {
                for import in imports.into_imports_with_offsets() {
                    let (offset, import) = import?;
                    self.import(import, types, offset as usize)?;
                }
            }
            Payload::FunctionSection(functions) => {
                for (number, entry) in (0..).zip(functions.into_iter_with_offsets()) {
                    self.declare(FuncId::from_u32(number), types, entry?.0 as usize)?;
                }
            }
            Payload::GlobalSection(globals) => {
                for global in globals.into_iter_with_offsets() {
                    let (offset, global) = global?;
                    self.global(&global, offset as usize)?;
                }
            }
            Payload::ExportSection(exports) => {
                for export in exports.into_iter_with_offsets() {
                    let (offset, export) = export?;
                    if export.name == "main" && export.kind == ExternalKind::Func {
                        self.main = Some((export.index, offset as usize));
                    }
                }
            }
            Payload::MemorySection(_) => return refuse("a memory"),
            Payload::DataSection(_) => return refuse("a data segment"),
            Payload::TableSection(_) => return refuse("a table"),
            Payload::ElementSection(_) => return refuse("an element segment"),
            Payload::TagSection(_) => return refuse("a tag"),
            Payload::StartSection { .. } => return refuse("a start function"),
            // The rest define nothing that runs.
            _ => {}
        }
        Ok(())
    }

    fn import(&mut self, import: Import<'_>, types: TypesRef<'_>, offset: usize) -> Result<(), Fault> {
        let name = format!("{}.{}", import.module, import.name);
        let refuse = |how: &str| Fault::Unsupported(format!("the import `{}`{how}", name.escape_debug()), offset);
        if !matches!(import.ty, TypeRef::Func(_)) || import.module != "env" {
            return Err(refuse(""));
        }
        let signature = signature_of(types, self.callees.len() as u32);
        self.callees.push(match (import.name, signature.params(), signature.results()) {
            ("read", [], &[result]) => Callee::Read { bits: bits_of(result, offset)? },
            ("print", &[operand], []) => bits_of(operand, offset).map(|_| Callee::Print)?,
            ("read" | "print", ..) => return Err(refuse(&format!(" of the type `{signature}`"))),
            _ => return Err(refuse("")),
        });
        Ok(())
    }

    fn declare(&mut self, id: FuncId, types: TypesRef<'_>, offset: usize) -> Result<(), Fault> {
        let signature = signature_of(types, self.callees.len() as u32);
        for &ty in signature.params().iter().chain(signature.results()) {
            bits_of(ty, offset)?;
        }
        if signature.results().len() > 1 {
            return Err(Fault::Unsupported("a function with several results".into(), offset));
        }
        let operand_count = signature.params().len() as u32;
        self.callees.push(Callee::Defined { id, operand_count, has_result: !signature.results().is_empty() });
        Ok(())
    }

    fn global(&mut self, global: &Global<'_>, offset: usize) -> Result<(), Fault> {
        bits_of(global.ty.content_type, offset)?;
        let mut initial = Constant::Undefined;
        for operator in global.init_expr.get_operators_reader() {
            match operator? {
                Operator::I32Const { value } => initial = i64::from(value).into(),
                Operator::I64Const { value } => initial = value.into(),
                Operator::End => {}
                other => return Err(Fault::Unsupported(format!("`{}` in a global", instruction_name(&other)), offset)),
            }
        }
        let name = format!("global{}", self.module.variables.len());
        let span = span_at(self.file, offset);
        self.module.variables.push(VariableData { initial, span, ..VariableData::new(&name, None) });
        Ok(())
    }

    /// `main` may be called again, which an entry may not, so the entry is a function that calls it.
    fn add_entry(&mut self, types: TypesRef<'_>) -> Result<(), Fault> {
        let (index, offset) = self.main.ok_or(Fault::Unsupported("a module that exports no `main`".into(), 0))?;
        let signature = signature_of(types, index);
        if !signature.params().is_empty() {
            return Err(Fault::Unsupported("a `main` with parameters".into(), offset));
        }
        let mut entry = Function::new("start", Form::Stack, 0);
        entry.span = span_at(self.file, offset);
        let mut builder = Builder::new(&mut entry);
        body::call(&mut builder, self.callees[index as usize]);
        builder.push_imm(Op::Pop, Imm::Number(signature.results().len() as u32));
        builder.push_const(Constant::Null);
        builder.push(Op::Return);
        self.module.entry = self.module.functions.push(entry);
        Ok(())
    }
}

fn signature_of(types: TypesRef<'_>, function: u32) -> &FuncType {
    types.get(types.core_function_at(function)).expect("the module is valid").unwrap_func()
}
