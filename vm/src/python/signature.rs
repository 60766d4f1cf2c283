//! Matching a call's arguments to a function's parameters, for the program's functions and the library's alike.

use std::rc::Rc;

use irtool_formats::pyasm::code::Parameter;
use smallvec::SmallVec;

use super::fault::{Outcome, raise};
use super::memory::new_table;
use super::table::Table;
use super::text::Text;
use super::value::Value;

pub type Arguments = SmallVec<[Value; 4]>;
pub type Keywords = Vec<(Rc<Text>, Value)>;

/// What a builtin makes of an instance that it is given.
#[derive(Clone, Copy)]
pub enum Conversion {
    /// An integer, by `__index__`.
    Index,
    /// A number, by `__float__` or `__index__`.
    Real,
}

pub struct Signature {
    /// Each parameter, with its name if it has one.
    parameters: Vec<(Parameter, Option<Rc<Text>>)>,
    /// How many of the first parameters a position can give.
    positional: usize,
    /// How many of the first no keyword can give.
    positional_only: usize,
    pub conversions: Vec<(usize, Conversion)>,
}

impl Signature {
    pub fn new(parameters: Vec<(Parameter, Option<Rc<Text>>)>) -> Signature {
        let is_single = |(kind, _): &&(Parameter, _)| matches!(kind, Parameter::Required | Parameter::Optional);
        Signature {
            positional: parameters.iter().take_while(is_single).count(),
            positional_only: 0,
            parameters,
            conversions: Vec::new(),
        }
    }

    /// Lets only a position give the first parameters, and lets it give no more than so many.
    pub fn limited_to(self, positional_only: usize, positional: usize) -> Signature {
        Signature { positional_only, positional: self.positional.min(positional), ..self }
    }

    /// Reads a builtin's parameters: `name`, `name?` if it is optional, `*` for the other positional arguments and `**`
    /// for the other keywords. Those before a `/` have no keyword, and those after a `|` or `*` have no position.
    /// A `#` before a name is [`Conversion::Index`], and a `%` is [`Conversion::Real`].
    pub fn parse(text: &str) -> Signature {
        let (mut parameters, mut most_positional) = (Vec::new(), usize::MAX);
        let mut conversions = Vec::new();
        let mut is_named = !text.contains('/');
        for word in text.split_whitespace() {
            match word {
                "/" => is_named = true,
                "|" => most_positional = parameters.len(),
                "*" => parameters.push((Parameter::Rest, None)),
                "**" => parameters.push((Parameter::RestKeywords, None)),
                _ => {
                    let conversion = if word.starts_with('#') { Conversion::Index } else { Conversion::Real };
                    conversions.extend(word.starts_with(['#', '%']).then_some((parameters.len(), conversion)));
                    let word = word.trim_start_matches(['#', '%']);
                    let kind = if word.ends_with('?') { Parameter::Optional } else { Parameter::Required };
                    parameters.push((kind, is_named.then(|| Text::of(word.trim_end_matches('?')))));
                }
            }
        }
        Signature { conversions, ..Signature::new(parameters).limited_to(0, most_positional) }
    }

    /// The number of positional arguments that need no binding at all.
    pub fn exact_count(&self) -> Option<usize> {
        (self.positional == self.parameters.len()).then_some(self.positional)
    }

    /// One value for each parameter. An optional one with no entry in `defaults` is left unset.
    pub fn bind(
        &self,
        name: &str,
        mut values: Arguments,
        keywords: Keywords,
        defaults: &[Value],
    ) -> Outcome<Arguments> {
        let given = values.len();
        if keywords.is_empty() && self.exact_count() == Some(given) {
            return Ok(values);
        }
        let position_of = |kind| self.parameters.iter().position(|parameter| parameter.0 == kind);
        let surplus: Vec<Value> = values.drain(self.positional.min(given)..).collect();
        values.resize(self.parameters.len(), Value::Unset);
        match position_of(Parameter::Rest) {
            Some(index) => values[index] = Value::tuple(surplus),
            None if surplus.is_empty() => {}
            None => {
                let (most, single) = (self.positional, &self.parameters[..self.positional]);
                let least = single.iter().filter(|parameter| parameter.0 == Parameter::Required).count();
                let range = if least < most { format!("from {least} to {most}") } else { most.to_string() };
                let plural = if (least, most) == (1, 1) { "" } else { "s" };
                let verb = if given == 1 { "was" } else { "were" };
                return raise!(
                    TypeError,
                    "{name}() takes {range} positional argument{plural} but {given} {verb} given"
                );
            }
        }
        let mut others = position_of(Parameter::RestKeywords).map(|index| (index, Table::default()));
        for (keyword, value) in keywords {
            let is_named =
                |(_, name): &(_, Option<Rc<Text>>)| name.as_ref().is_some_and(|name| name[..] == keyword[..]);
            match (
                self.parameters.iter().position(is_named).filter(|&index| index >= self.positional_only),
                &mut others,
            ) {
                (Some(index), _) if values[index].given().is_none() => values[index] = value,
                (Some(_), _) => return raise!(TypeError, "{name}() got multiple values for argument '{keyword}'"),
                (None, Some((_, others))) => others.set_attribute(&keyword, value),
                (None, None) => return raise!(TypeError, "{name}() got an unexpected keyword argument '{keyword}'"),
            }
        }
        if let Some((index, others)) = others {
            values[index] = Value::Dict(new_table(others));
        }
        let mut defaults = defaults.iter();
        let mut is_complete = true;
        for ((kind, _), value) in self.parameters.iter().zip(&mut values) {
            let default = if *kind == Parameter::Optional { defaults.next() } else { None };
            match (kind, &*value) {
                (Parameter::Optional, Value::Unset) => *value = default.cloned().unwrap_or_default(),
                (Parameter::Required, Value::Unset) => is_complete = false,
                _ => {}
            }
        }
        if is_complete { Ok(values) } else { raise!(TypeError, "{name}() missing {}", self.missing(&values)) }
    }

    /// Describes the required parameters that have no value.
    fn missing(&self, values: &[Value]) -> String {
        let is_missing = |&at: &usize| self.parameters[at].0 == Parameter::Required && values[at].given().is_none();
        let is_positional = (0..self.positional).any(|at| is_missing(&at));
        let quoted =
            |at: usize| self.parameters[at].1.as_ref().map_or((at + 1).to_string(), |name| format!("'{name}'"));
        let names: Vec<String> =
            (0..if is_positional { self.positional } else { values.len() }).filter(is_missing).map(quoted).collect();
        let listed = match &names[..] {
            [first, second] => format!("s: {first} and {second}"),
            [others @ .., last] if !others.is_empty() => format!("s: {}, and {last}", others.join(", ")),
            _ => format!(": {}", names.concat()),
        };
        format!(
            "{} required {} argument{listed}",
            names.len(),
            if is_positional { "positional" } else { "keyword-only" }
        )
    }
}
