//! The methods of `String` that take a pattern: `match`, `replace`, `search` and `split`.

use super::regexp::whole;
use super::string::{find, position, this_text};
use super::{Arguments, Native, function};
use crate::see::machine::{Abrupt, Machine, Outcome};
use crate::see::matcher::{Groups, Regex};
use crate::see::number::to_uint32;
use crate::see::strings::{MAX_LENGTH, Units};
use crate::see::value::{Key, MAX_IDS, ObjectId, Value};

pub const METHODS: &[Native] = &[
    function("match", 1, match_all),
    function("replace", 2, replace),
    function("search", 1, |vm, call| {
        let (text, (_, regex)) = (this_text(vm, call)?, regexp_argument(vm, call)?);
        Ok(position(vm.search(&regex, &text, 0)?.map(|groups| whole(&groups).start)))
    }),
    function("split", 2, split),
];

/// What `replace` and `split` look for.
enum Sought {
    Text(Units),
    Pattern(Regex),
}

impl Sought {
    fn new(vm: &mut Machine, value: Value) -> Outcome<Sought> {
        match vm.as_regexp(value) {
            Some(regexp) => vm.regex_of(regexp).map(Sought::Pattern),
            None => vm.to_units(value).map(Sought::Text),
        }
    }

    fn next(&self, vm: &mut Machine, text: &[u16], start: usize) -> Outcome<Option<Groups>> {
        match self {
            Sought::Text(wanted) => Ok(find(text, wanted, start).map(|at| vec![Some(at..at + wanted.len())])),
            Sought::Pattern(regex) => vm.search(regex, text, start),
        }
    }
}

/// Where the search for the match after this one starts.
fn after(groups: &Groups) -> usize {
    whole(groups).end + usize::from(whole(groups).is_empty())
}

fn regexp_argument(vm: &mut Machine, call: Arguments) -> Outcome<(ObjectId, Regex)> {
    let pattern = vm.argument(call, 0);
    let regexp = vm.as_regexp(pattern).map_or_else(|| vm.new_regexp(pattern, Value::UNDEFINED), Ok)?;
    Ok((regexp, vm.regex_of(regexp)?))
}

fn match_all(vm: &mut Machine, call: Arguments) -> Outcome<Value> {
    let (text, (regexp, regex)) = (this_text(vm, call)?, regexp_argument(vm, call)?);
    if !regex.pattern.global {
        let input = vm.heap.strings.share(text)?;
        return vm.exec(regexp, &regex, input);
    }
    vm.put(regexp, Key::LAST_INDEX, 0.0.into())?;
    let (mut parts, mut start) = (Vec::new(), 0);
    while let Some(groups) = vm.search(&regex, &text, start)? {
        if parts.len() == MAX_IDS {
            return Err(Abrupt::OutOfMemory);
        }
        parts.push(vm.units(&text[whole(&groups)])?);
        start = after(&groups);
    }
    if parts.is_empty() { Ok(Value::NULL) } else { vm.new_array(parts).map(Value::from) }
}

fn replace(vm: &mut Machine, call: Arguments) -> Outcome<Value> {
    let (pattern, replacement) = (vm.argument(call, 0), vm.argument(call, 1));
    let (text, sought) = (this_text(vm, call)?, Sought::new(vm, pattern)?);
    let is_function = replacement.as_object().is_some_and(|id| vm.heap[id].is_callable());
    let template = if is_function { None } else { Some(vm.to_units(replacement)?) };
    let is_global = matches!(&sought, Sought::Pattern(regex) if regex.pattern.global);
    if let Some(regexp) = pattern.as_object().filter(|_| is_global) {
        vm.put(regexp, Key::LAST_INDEX, 0.0.into())?;
    }
    let input = Value::from(vm.heap.strings.share(text.clone())?);
    vm.roots.push(input);
    let (mut out, mut copied, mut start) = (Vec::new(), 0, 0);
    while let Some(groups) = sought.next(vm, &text, start)? {
        out.extend_from_slice(&text[copied..whole(&groups).start]);
        match &template {
            Some(template) => expand(template, &text, &groups, &mut out),
            None => {
                let mut arguments = vm.captures(&groups, &text)?;
                arguments.extend([whole(&groups).start.into(), input]);
                let result = vm.call(replacement, vm.realm.global, &arguments)?;
                out.extend_from_slice(&vm.to_units(result)?);
            }
        }
        if out.len() > MAX_LENGTH {
            return Err(Abrupt::OutOfMemory);
        }
        (copied, start) = (whole(&groups).end, after(&groups));
        if !is_global {
            break;
        }
    }
    out.extend_from_slice(&text[copied..]);
    vm.units(&out)
}

/// Appends a template with its `$` forms filled in, and stops once the result is too long for a string.
fn expand(mut template: &[u16], text: &[u16], groups: &Groups, out: &mut Vec<u16>) {
    let group = |digits: &[u8]| {
        let number = digits.iter().try_fold(0, |sum, &digit| Some(sum * 10 + char::from(digit).to_digit(10)? as usize));
        groups.get(number.filter(|&number| number > 0)?).map(|range| &text[range.clone().unwrap_or_default()])
    };
    while !template.is_empty() && out.len() <= MAX_LENGTH {
        let byte = |index: usize| template.get(index).and_then(|&unit| u8::try_from(unit).ok()).unwrap_or(0);
        let (part, length) = match [0, 1, 2].map(byte) {
            [b'$', b'$', _] => (&template[..1], 2),
            [b'$', b'&', _] => (&text[whole(groups)], 2),
            [b'$', b'`', _] => (&text[..whole(groups).start], 2),
            [b'$', b'\'', _] => (&text[whole(groups).end..], 2),
            [b'$', tens, ones] if let Some(part) = group(&[tens, ones]) => (part, 3),
            [b'$', ones, _] if let Some(part) = group(&[ones]) => (part, 2),
            _ => (&template[..1], 1),
        };
        out.extend_from_slice(part);
        template = &template[length..];
    }
}

fn split(vm: &mut Machine, call: Arguments) -> Outcome<Value> {
    let (text, separator) = (this_text(vm, call)?, vm.argument(call, 0));
    let limit =
        if vm.argument(call, 1) == Value::UNDEFINED { u32::MAX } else { to_uint32(vm.number_argument(call, 1)?) };
    let sought = Sought::new(vm, separator)?;
    let (mut parts, mut copied, mut start) = (Vec::new(), 0, 0);
    while separator != Value::UNDEFINED
        && parts.len() < limit as usize
        && let Some(groups) = sought.next(vm, &text, start)?
    {
        let found = whole(&groups);
        if text.is_empty() || parts.len() >= MAX_IDS {
            return vm.new_array(parts).map(Value::from);
        }
        if found.start == text.len() {
            break;
        }
        if found.end != copied {
            parts.push(vm.units(&text[copied..found.start])?);
            parts.append(&mut vm.captures(&groups[1..], &text)?);
            copied = found.end;
        }
        start = after(&groups);
    }
    parts.push(vm.units(&text[copied..])?);
    parts.truncate(limit as usize);
    vm.new_array(parts).map(Value::from)
}
