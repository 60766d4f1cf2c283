//! `RegExp`.

use super::{Arguments, Behaviour, Native, function};
use crate::see::machine::{Machine, Outcome};
use crate::see::matcher::{Groups, Regex};
use crate::see::object::{Class, DONT_DELETE, DONT_ENUM, FIXED, Object};
use crate::see::value::{Key, ObjectId, StringId, Value};

pub static REGEXP: Native = Native {
    name: "RegExp",
    length: 2,
    behaviour: Behaviour::Constructor {
        call: |vm, call| match vm.argument(call, 0) {
            pattern if vm.as_regexp(pattern).is_some() && vm.argument(call, 1) == Value::UNDEFINED => Ok(pattern),
            _ => construct(vm, call),
        },
        construct,
    },
};

pub const METHODS: &[Native] = &[
    function("exec", 1, |vm, call| {
        let (regex, text) = (vm.regex_of(call.this)?, vm.to_string(vm.argument(call, 0))?);
        vm.exec(call.this, &regex, text)
    }),
    function("test", 1, |vm, call| {
        let (regex, text) = (vm.regex_of(call.this)?, vm.to_units(vm.argument(call, 0))?);
        Ok(vm.advance(call.this, &regex, &text)?.is_some().into())
    }),
    function("toString", 0, |vm, call| {
        let pattern = vm.regex_of(call.this)?.pattern;
        let flags = [(pattern.global, b'g'), (pattern.ignore_case, b'i'), (pattern.multiline, b'm')];
        let mut text = [&[SLASH], &*vm.to_units(vm.get(call.this, Key::SOURCE))?, &[SLASH]].concat();
        text.extend(flags.into_iter().filter(|&(is_set, _)| is_set).map(|(_, flag)| u16::from(flag)));
        vm.units(&text)
    }),
];

const SLASH: u16 = b'/' as u16;

fn construct(vm: &mut Machine, call: Arguments) -> Outcome<Value> {
    vm.new_regexp(vm.argument(call, 0), vm.argument(call, 1)).map(Value::from)
}

/// A pattern as a literal would have it between its slashes.
fn as_literal(source: &[u16]) -> Vec<u16> {
    let (mut out, mut is_escaped, mut is_in_class) = (Vec::new(), false, false);
    for &unit in source {
        let escape = match unit {
            0x0A => "n",
            0x0D => "r",
            0x2028 => "u2028",
            0x2029 => "u2029",
            SLASH if !is_in_class => "/",
            _ => "",
        };
        out.extend((!escape.is_empty() && !is_escaped).then_some(u16::from(b'\\')));
        out.extend(escape.encode_utf16().chain(escape.is_empty().then_some(unit)));
        if let (Ok(bracket @ (b'[' | b']')), false) = (u8::try_from(unit), is_escaped) {
            is_in_class = bracket == b'[';
        }
        is_escaped = !is_escaped && unit == u16::from(b'\\');
    }
    if out.is_empty() { "(?:)".encode_utf16().collect() } else { out }
}

impl Machine<'_, '_> {
    pub(super) fn as_regexp(&self, value: Value) -> Option<ObjectId> {
        value.as_object().filter(|&id| matches!(self.heap[id].class, Class::RegExp { .. }))
    }

    pub(super) fn regex_of(&mut self, regexp: ObjectId) -> Outcome<Regex> {
        let Class::RegExp { source, flags } = self.heap[regexp].class else {
            return Err(self.type_error("this is not a RegExp"));
        };
        let [source, flags] = [source, flags].map(|text| self.heap.strings.units(text));
        self.compile_regex(source, flags)
    }

    fn string_or_empty(&mut self, value: Value) -> Outcome<StringId> {
        let text = if value == Value::UNDEFINED { self.heap.strings.add(&[]) } else { self.to_string(value) }?;
        self.roots.push(text.into());
        Ok(text)
    }

    pub(super) fn new_regexp(&mut self, pattern: Value, flags: Value) -> Outcome<ObjectId> {
        let (source, flags) = match pattern.as_object().map(|id| self.heap[id].class) {
            Some(Class::RegExp { source, flags: own }) if flags == Value::UNDEFINED => (source, own),
            Some(Class::RegExp { .. }) => return Err(self.type_error("a RegExp cannot be given new flags")),
            _ => (self.string_or_empty(pattern)?, self.string_or_empty(flags)?),
        };
        let regexp = self.heap.add(Object::new(Class::RegExp { source, flags }, Some(self.realm.regexp_prototype)))?;
        let pattern = self.regex_of(regexp)?.pattern;
        let written = as_literal(self.heap.strings.flat(source));
        let fixed = [
            (Key::SOURCE, self.units(&written)?),
            (Key::GLOBAL, pattern.global.into()),
            (Key::IGNORE_CASE, pattern.ignore_case.into()),
            (Key::MULTILINE, pattern.multiline.into()),
        ];
        fixed.into_iter().for_each(|(key, value)| self.define(regexp, key, value, FIXED));
        self.define(regexp, Key::LAST_INDEX, 0.0.into(), DONT_ENUM | DONT_DELETE);
        Ok(regexp)
    }

    /// The next match, as `lastIndex` has it and leaves it.
    fn advance(&mut self, regexp: ObjectId, regex: &Regex, text: &[u16]) -> Outcome<Option<Groups>> {
        let last_index = self.to_integer(self.get(regexp, Key::LAST_INDEX))?;
        let start = if regex.pattern.global { last_index } else { 0.0 };
        let found = if start < 0.0 { None } else { self.search(regex, text, start as usize)? };
        if found.is_none() || regex.pattern.global {
            let end = found.as_ref().map_or(0, |groups| whole(groups).end);
            self.put(regexp, Key::LAST_INDEX, end.into())?;
        }
        Ok(found)
    }

    pub(super) fn exec(&mut self, regexp: ObjectId, regex: &Regex, input: StringId) -> Outcome<Value> {
        self.roots.extend([Value::from(regexp), input.into()]);
        let text = self.heap.strings.units(input);
        let Some(groups) = self.advance(regexp, regex, &text)? else { return Ok(Value::NULL) };
        let parts = self.captures(&groups, &text)?;
        let result = self.new_array(parts)?;
        self.define(result, Key::INDEX, whole(&groups).start.into(), 0);
        self.define(result, Key::INPUT, input.into(), 0);
        Ok(result.into())
    }

    /// The text of each group, or `undefined` for one that took no part.
    pub(super) fn captures(&mut self, groups: &[Option<std::ops::Range<usize>>], text: &[u16]) -> Outcome<Vec<Value>> {
        groups
            .iter()
            .cloned()
            .map(|group| group.map_or(Ok(Value::UNDEFINED), |range| self.units(&text[range])))
            .collect()
    }
}

/// Where a match is.
pub(super) fn whole(groups: &Groups) -> std::ops::Range<usize> {
    groups[0].clone().expect("the first group is the match itself")
}
