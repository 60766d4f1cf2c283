//! The names that instructions have in WebAssembly's text format.

use wasmparser::Operator;

/// The words that stand before a dot in an instruction's name.
const FAMILIES: &str = "i32 i64 f32 f64 v128 i8x16 i16x8 i32x4 i64x2 f32x4 f64x2 local global memory table data elem \
    ref struct array i31 any extern atomic";

/// `i32.div_s` for `Operator::I32DivS`.
pub(crate) fn instruction_name(operator: &Operator<'_>) -> String {
    macro_rules! visitor_name {
        ($(@$proposal:ident $variant:ident $({ $($fields:tt)* })? => $visitor:ident ($($arity:tt)*))*) => {
            match operator {
                $(Operator::$variant { .. } => stringify!($visitor),)*
                _ => "visit_unknown",
            }
        };
    }
    let name = wasmparser::for_each_operator!(visitor_name).trim_start_matches("visit_");
    match name.split_once('_') {
        Some((family, rest)) if FAMILIES.split_whitespace().any(|known| known == family) => format!("{family}.{rest}"),
        _ => name.into(),
    }
}
