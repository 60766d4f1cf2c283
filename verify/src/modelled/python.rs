//! The names, attributes and literals of Python that are modelled.
//!
//! Python lets a program see its own frames and globals, learn when an object dies, and tell equal values apart. All
//! ways to that lead through a name of the library, an attribute, or an expression for the host. The lists below are
//! closed: from what they allow, nothing can be reached that they do not allow.

use irtool_ir::{Constant, Function, Kinds, Op};
use irtool_source::excerpt;

use super::flows::{Flows, Site, Source, Use};
use super::{Unmodelled, is_listed};
use crate::meaning::has_containers;

/// The names that may be used in any way. A name that ends in a dot stands for the members of a built-in type.
const NAMES: &[&str] = &[
    // Classes of errors, and a marker: they hold no code but their constructors.
    "ArithmeticError AssertionError AttributeError BaseException EOFError Exception ImportError IndexError KeyError \
     LookupError MemoryError NameError NotImplemented NotImplementedError OverflowError RecursionError RuntimeError \
     StopIteration SystemExit TypeError UnboundLocalError ValueError ZeroDivisionError",
    // These see only their arguments, and call only the functions and methods that they find there.
    "abs all any ascii bin bool callable chr classmethod dict divmod enumerate filter float format hex int isinstance \
     issubclass iter len list map max min next object oct ord pow property range repr reversed round set slice sorted \
     staticmethod str sum tuple zip int. float. str. list. tuple. dict. set. object.",
    "functools.partial functools.reduce itertools.chain itertools.count itertools.islice itertools.product \
     itertools.repeat",
    // Each of these is an operator.
    "operator.abs operator.add operator.and_ operator.concat operator.contains operator.countOf operator.delitem \
     operator.eq operator.floordiv operator.ge operator.getitem operator.gt operator.iadd operator.iand \
     operator.iconcat operator.ifloordiv operator.ilshift operator.imatmul operator.imod operator.imul operator.index \
     operator.indexOf operator.inv operator.invert operator.ior operator.ipow operator.irshift operator.isub \
     operator.itemgetter operator.itruediv operator.ixor operator.le operator.length_hint operator.lshift operator.lt \
     operator.matmul operator.mod operator.mul operator.ne operator.neg operator.not_ operator.or_ operator.pos \
     operator.pow operator.rshift operator.setitem operator.sub operator.truediv operator.truth operator.xor",
    // Functions of numbers, none of which shows the sign of a NaN.
    "math.acos math.asin math.atan math.atan2 math.ceil math.comb math.cos math.cosh math.degrees math.e math.exp \
     math.fabs math.factorial math.floor math.fmod math.frexp math.gcd math.inf math.isfinite math.isinf math.isnan \
     math.isqrt math.ldexp math.log math.log10 math.log2 math.modf math.pi math.pow math.radians math.sin math.sinh \
     math.sqrt math.tan math.tanh math.tau math.trunc",
    // Input, output and the end are what a proof compares.
    "input print sys.exit sys.stdin sys.stdout sys.stderr sys.stdin.read sys.stdin.readline sys.stdout.write \
     sys.stdout.flush sys.stderr.write sys.stderr.flush",
];

/// The modules, which may only be asked for a name above.
const MODULES: &str = "builtins operator math sys functools itertools";

/// The special attributes that a program may read and define. Each is a method of an operator or a plain string. None
/// leads to a frame, to code or to globals, and none is called when an object dies.
const SPECIAL_ATTRIBUTES: &str = "name doc module init call repr str format bool len iter next reversed contains getitem \
    setitem delitem missing hash eq ne lt le gt ge neg pos abs invert int float index round floor ceil trunc add sub \
    mul matmul truediv floordiv mod divmod pow and or xor lshift rshift radd rsub rmul rmatmul rtruediv rfloordiv rmod \
    rdivmod rpow rand ror rxor rlshift rrshift iadd isub imul imatmul itruediv ifloordiv imod ipow iand ior ixor \
    ilshift irshift getattr get set slots";

/// Those of the above that a program may define but not read. Every class inherits `object`'s, which go by the address, and
/// so would tell two equal numbers apart.
const ONLY_DEFINED: &str = "__eq__ __ne__ __hash__ __repr__ __str__ __format__";

/// Any other attribute is the program's own or a method of a built-in type, but for these. They lead to a generator's
/// frame, to a stream's bytes, to a call with keywords, or to attributes by a name that only the run knows. And `translate`
/// catches the `KeyError` of a program's method, which the prover takes for the end of the run.
const REVEALING_ATTRIBUTES: &str =
    "gi_frame gi_code gi_yieldfrom buffer detach reconfigure keywords format format_map write_through translate";

/// The streams, which `print` and `input` use too.
const STREAMS: &str = "stdin stdout stderr";
/// The methods that change a stream's state.
const CHANGING_METHODS: &str = "close seek truncate __init__";
/// The attributes of a stream that `print` and `input` use.
const USED_OF_A_STREAM: &str = "write flush readline fileno";

/// The classes that a program may not extend, since `str(x)` could then be no plain string.
const PRIMITIVE_CLASSES: &str = "str int float";

/// Python's own limit on recursion, below which a program could measure the depth of its calls.
const RECURSION_LIMIT: i64 = 1000;

/// The functions that neither keep a number that they are given, nor give it back, nor pass it to other code.
const LOOKING_AT_A_NUMBER: &str = "math.isnan math.isinf math.isfinite print repr str bool";

/// The kinds of which two equal values may or may not be one object.
const INTERNED_OR_NOT: Kinds = Kinds::NUMBER.or(Kinds::STR);

pub(super) fn survey(flows: &Flows<'_>) -> Result<(), Unmodelled> {
    for variable in flows.module.variables.values() {
        literal(&variable.initial).map_err(|what| Unmodelled { what, span: variable.span })?;
    }
    for site in flows.sites() {
        let fault = match site.op() {
            Op::PyName => name(flows, site),
            Op::PyGetAttr | Op::PyHasAttr | Op::PySetAttr => {
                let key = site.func.imm_constant(site.inst).unwrap_or(&Constant::Null);
                attribute(flows, site.operand(site.operand_count() - 1), key)
            }
            Op::PyIs | Op::PyIsNot => identity(flows, site.operand(0), site.operand(1)),
            _ => Ok(()),
        };
        fault.map_err(|what| Unmodelled::at(site, what))?;
    }
    streams(flows)?;
    if has_containers(flows.module) { constant_nans(flows) } else { Ok(()) }
}

/// Constants are pooled, so the IR does not say which NaN constants are one object. A container could tell, so such a
/// constant may go only to functions that look at its value and keep nothing.
fn constant_nans(flows: &Flows<'_>) -> Result<(), Unmodelled> {
    let only_looks = |used: &Use<'_>| match used.user.op() {
        Op::PyCall => used.position > 0 && is_name(flows, used.user.operand(0), LOOKING_AT_A_NUMBER),
        op => matches!(op, Op::PyDisplay | Op::PyTruth | Op::PyNot),
    };
    for (id, func) in &flows.module.functions {
        let mut nans = Vec::new();
        func.for_each_use(|value| {
            nans.extend(func.as_constant(value).and_then(Constant::as_f64).is_some_and(f64::is_nan).then_some(value))
        });
        nans.sort_unstable();
        nans.dedup();
        let mut uses = nans.into_iter().flat_map(|inst| flows.uses(Site { id, func, inst }));
        if let Some(used) = uses.find(|used| !only_looks(used)) {
            return Err(Unmodelled::at(used.user, "a constant NaN in a program with containers"));
        }
    }
    Ok(())
}

/// A program that can hold a stream must not be able to change it. Every name of an attribute is a constant, so it is
/// enough to look at those.
fn streams(flows: &Flows<'_>) -> Result<(), Unmodelled> {
    let module = flows.module;
    let mut texts = Vec::new();
    let constants = module.functions.values().flat_map(Function::constants);
    let mut pending: Vec<&Constant> = constants.chain(module.variables.values().map(|it| &it.initial)).collect();
    while let Some(constant) = pending.pop() {
        texts.extend(constant.as_ascii());
        pending.extend(constant.as_term().into_iter().flat_map(|term| term.items.iter()));
    }
    let names = |list: &str| texts.iter().flat_map(|text| text.split('.')).find(|name| is_listed(&[list], name));
    let is_member = |text: &str| text.starts_with("sys.") && text.matches('.').count() > 1;
    if !texts.iter().any(|text| !is_member(text) && text.split('.').any(|name| is_listed(&[STREAMS], name))) {
        return Ok(());
    }
    let is_replaced =
        |site: &Site<'_>| site.op() == Op::PySetAttr && is_listed(&[USED_OF_A_STREAM], site.key().unwrap_or("?"));
    let replacement = flows.sites().find(is_replaced);
    let by_function = names("setattr delattr").and(names(USED_OF_A_STREAM));
    let Some(name) = replacement.and_then(Site::key).or(names(CHANGING_METHODS)).or(by_function) else { return Ok(()) };
    let site = replacement.or(flows.sites().find(|site| site.key() == Some(name)));
    let span = site.map_or(module.functions[module.entry].span, |site| site.func.origin(site.inst).span);
    Err(Unmodelled { what: format!("the attribute `{name}`, in a program that holds a stream,"), span })
}

fn short(name: &str) -> &str {
    name.strip_prefix("builtins.").unwrap_or(name)
}

fn is_free_name(name: &str) -> bool {
    match name.split_once('.') {
        _ if is_listed(NAMES, name) => true,
        Some((owner, member)) => is_listed(NAMES, &format!("{owner}.")) && is_plain_attribute(member),
        None => false,
    }
}

fn is_plain_attribute(name: &str) -> bool {
    match name.strip_prefix("__").and_then(|rest| rest.strip_suffix("__")) {
        Some(special) => is_listed(&[SPECIAL_ATTRIBUTES], special) && !is_listed(&[ONLY_DEFINED], name),
        None => !is_listed(&[REVEALING_ATTRIBUTES], name),
    }
}

fn is_plain_key(key: &Constant) -> bool {
    // Python's own attributes are all ASCII.
    key.as_text().is_some_and(|text| text.as_ascii().is_none_or(is_plain_attribute))
}

fn may_be_defined(key: &Constant) -> bool {
    is_plain_key(key) || key.as_ascii().is_some_and(|name| is_listed(&[ONLY_DEFINED], name))
}

fn literal(constant: &Constant) -> Result<(), String> {
    let Some(term) = constant.as_term() else { return Ok(()) };
    let text = || term.items.first().and_then(Constant::as_text).map(|it| it.to_string_lossy()).unwrap_or_default();
    match &*term.head {
        // Which NaN an item is, and so whether `in` finds it, is not part of a literal.
        _ if term.items.iter().any(|item| item.as_f64().is_some_and(f64::is_nan)) => Err("a NaN in a literal".into()),
        "tuple" | "list" | "set" | "dict" => term.items.iter().try_for_each(literal),
        "name" if is_free_name(short(&text())) => Ok(()),
        "name" => Err(format!("`{}` in a literal", excerpt(short(&text())))),
        _ => Err(format!("the host's `{}`", excerpt(&text()))),
    }
}

fn attribute<'m>(flows: &Flows<'m>, object: Site<'m>, key: &Constant) -> Result<(), String> {
    if is_plain_key(key) || (key.as_ascii() == Some("format") && is_plain_format(flows, object)) {
        return Ok(());
    }
    Err(format!("the attribute `{}`", excerpt(key.as_ascii().unwrap_or_default())))
}

/// Whether a value is a format whose fields ask for no attribute but plain ones.
fn is_plain_format<'m>(flows: &Flows<'m>, format: Site<'m>) -> bool {
    flows.is_constant(format, |constant| {
        let text = constant.as_text().map(|text| text.to_string_lossy()).unwrap_or_default();
        let is_in_name = |it: char| it.is_alphanumeric() || it == '_';
        let after_dots = text.split('.').skip(1);
        after_dots.filter_map(|rest| rest.split(|it| !is_in_name(it)).next()).all(is_plain_attribute)
    })
}

/// `is` has the prover's meaning if either operand is never a number or a string.
fn identity<'m>(flows: &Flows<'m>, a: Site<'m>, b: Site<'m>) -> Result<(), String> {
    let has_identity = |source: Source<'m>| match source {
        Source::Instruction(site) if site.op() == Op::PyName => !site.key().is_some_and(|it| it.starts_with("math.")),
        Source::Instruction(site) if site.op() == Op::PyCall => {
            is_name(flows, site.operand(0), "object list dict set iter type")
        }
        _ => !source.kinds().overlaps(INTERNED_OR_NOT),
    };
    if [a, b].into_iter().any(|operand| flows.sources(operand).into_iter().all(has_identity)) {
        return Ok(());
    }
    Err("`is` between values that may be equal numbers or strings".into())
}

/// Whether a value is always one of some names of the library.
fn is_name<'m>(flows: &Flows<'m>, value: Site<'m>, names: &str) -> bool {
    flows.sources(value).into_iter().all(|source| match source {
        Source::Instruction(site) if site.op() == Op::PyName => is_listed(&[names], short(site.key().unwrap_or("?"))),
        _ => false,
    })
}

fn name<'m>(flows: &Flows<'m>, site: Site<'m>) -> Result<(), String> {
    let name = short(site.key().unwrap_or_default());
    if is_free_name(name) {
        return Ok(());
    }
    let unmodelled = || format!("this use of `{}`", excerpt(name));
    for used in flows.uses(site) {
        let is_call = used.user.op() == Op::PyCall && used.position == 0;
        let is_safe = match name {
            _ if is_listed(&[MODULES], name) => only_gives_a_free_name(flows, name, used),
            _ if is_call => call(flows, name, used.user)?,
            "type" => only_looks_at_a_class(flows, used),
            _ => false,
        };
        if !is_safe {
            return Err(unmodelled());
        }
    }
    Ok(())
}

/// Whether a call of a name that is not free is one of those that are modelled.
fn call<'m>(flows: &Flows<'m>, name: &str, call: Site<'m>) -> Result<bool, String> {
    let arguments: Vec<Site<'m>> = call.operands().skip(1).collect();
    Ok(match (name, &arguments[..]) {
        ("getattr" | "hasattr" | "setattr" | "delattr", &[object, key, ..]) => {
            for source in flows.sources(key) {
                let Source::Constant(key) = source else { return Err(format!("`{name}` of a computed name")) };
                attribute(flows, object, key)?;
            }
            true
        }
        ("operator.attrgetter", _) => arguments.iter().all(|&path| {
            flows.is_constant(path, |path| path.as_ascii().is_some_and(|it| it.split('.').all(is_plain_attribute)))
        }),
        ("operator.methodcaller", &[key, ..]) => flows.is_constant(key, is_plain_key),
        ("str.format", &[format, ..]) => is_plain_format(flows, format),
        ("operator.is_" | "operator.is_not", &[a, b]) => identity(flows, a, b).map(|()| true)?,
        // With no arguments it looks into its caller's frame.
        ("super", [_, _]) => true,
        // The type of a class is `type` again, which makes classes.
        ("type", [_]) => flows.uses(call).into_iter().all(|used| only_looks_at_a_class(flows, used)),
        ("type", &[_, bases, namespace]) => {
            extends_no_primitive(flows, bases) && has_plain_members(flows, namespace, call)
        }
        ("__import__", &[module]) => flows.is_constant(module, |module| {
            let Some(module) = module.as_ascii().filter(|module| is_listed(&[MODULES], module)) else { return false };
            flows.uses(call).into_iter().all(|used| only_gives_a_free_name(flows, module, used))
        }),
        ("math.copysign", &[_, sign]) => flows.is_constant(sign, |it| !it.as_f64().is_some_and(f64::is_nan)),
        ("sys.setrecursionlimit", &[limit]) => flows.is_constant(limit, |it| it.as_i64() >= Some(RECURSION_LIMIT)),
        ("sys.set_int_max_str_digits", &[limit]) => flows.is_constant(limit, |it| it.as_i64() == Some(0)),
        _ => false,
    })
}

/// Whether a use of a module takes a member by a constant name that is free.
fn only_gives_a_free_name<'m>(flows: &Flows<'m>, module: &str, used: Use<'m>) -> bool {
    let user = used.user;
    let is_free = |member: &str| is_free_name(short(&format!("{module}.{member}")));
    // A backend lifts the limit on digits in this way, since older versions of Python have none.
    let lifts_limit = |member: &str| {
        let passes_zero = |used: Use<'m>| {
            let is_call = used.user.op() == Op::PyCall && used.position == 0 && used.user.operand_count() == 2;
            is_call && flows.is_constant(used.user.operand(1), |it| it.as_i64() == Some(0))
        };
        member == "set_int_max_str_digits" && flows.uses(user).into_iter().all(passes_zero)
    };
    match user.op() {
        Op::PyGetAttr | Op::PyHasAttr => user.key().is_some_and(is_free),
        Op::PyCall if used.position == 1 && user.operand_count() > 2 && is_name(flows, user.operand(0), "getattr") => {
            flows.is_constant(user.operand(2), |key| key.as_ascii().is_some_and(|it| is_free(it) || lifts_limit(it)))
        }
        _ => false,
    }
}

/// Whether a use of a class, which may be `type` itself, can never lead to a call of it with three arguments.
fn only_looks_at_a_class<'m>(flows: &Flows<'m>, used: Use<'m>) -> bool {
    let user = used.user;
    let is_own_name = |key: &Constant| key.as_ascii() == Some("__name__");
    let is_among_classes = |operands: &mut dyn Iterator<Item = Site<'m>>| {
        let mut sources = operands.flat_map(|operand| flows.sources(operand));
        sources.all(|source| match source {
            Source::Instruction(site) if site.op() == Op::PyCall => is_name(flows, site.operand(0), "type"),
            Source::Instruction(site) => site.op() == Op::PyName,
            _ => false,
        })
    };
    match user.op() {
        Op::PyIs | Op::PyIsNot | Op::PyDisplay => true,
        Op::PyEq | Op::PyNe => is_among_classes(&mut user.operands()),
        Op::PyGetAttr => user.key() == Some("__name__"),
        Op::PyCall if used.position == 0 => user.operand_count() != 4 && user.operand_count() != 2,
        Op::PyCall if is_name(flows, user.operand(0), "getattr") => {
            user.operand_count() == 3 && flows.is_constant(user.operand(2), is_own_name)
        }
        Op::PyCall if is_name(flows, user.operand(0), "operator.eq operator.ne") => {
            is_among_classes(&mut user.operands().skip(1))
        }
        Op::PyCall => {
            is_name(flows, user.operand(0), "print str repr isinstance issubclass operator.is_ operator.is_not")
        }
        _ => false,
    }
}

/// Whether the bases of a class are all classes of the program, or of the library but none of a primitive.
fn extends_no_primitive<'m>(flows: &Flows<'m>, bases: Site<'m>) -> bool {
    let is_other_name = |name: &str| !is_listed(&[PRIMITIVE_CLASSES], short(name));
    let is_other_class = |source: Source<'m>| match source {
        Source::Instruction(site) if site.op() == Op::PyName => site.key().is_some_and(is_other_name),
        Source::Instruction(site) if site.op() == Op::PyCall => {
            site.operand_count() == 4 && is_name(flows, site.operand(0), "type")
        }
        // A variable that is not set yet.
        Source::Constant(constant) => *constant == Constant::Undefined,
        _ => false,
    };
    flows.sources(bases).into_iter().all(|source| match source {
        Source::Instruction(tuple) if tuple.op() == Op::PyTuple => {
            tuple.operands().flat_map(|base| flows.sources(base)).all(is_other_class)
        }
        Source::Constant(constant) => constant.as_term().is_some_and(|tuple| tuple.items.is_empty()),
        _ => false,
    })
}

/// Whether the dict from which a call makes a class only ever has constant keys that are plain attributes.
fn has_plain_members<'m>(flows: &Flows<'m>, namespace: Site<'m>, call: Site<'m>) -> bool {
    let keeps_keys_plain = |used: Use<'m>| match (used.user.op(), used.position) {
        (Op::PySetItem, 1) => flows.is_constant(used.user.operand(2), may_be_defined),
        (Op::PyGetItem | Op::PyContains, 0) => true,
        _ => used.user.identity() == call.identity() && used.position == 3,
    };
    flows.sources(namespace).into_iter().all(|source| match source {
        Source::Instruction(dict) if dict.op() == Op::PyDict => {
            let mut keys = dict.operands().step_by(2);
            keys.all(|key| flows.is_constant(key, may_be_defined)) && flows.uses(dict).into_iter().all(keeps_keys_plain)
        }
        _ => false,
    })
}
