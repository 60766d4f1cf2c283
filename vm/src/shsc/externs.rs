//! The externs.

use std::io::{BufRead, Read};
use std::ops::Range;

use irtool_formats::shsc::{BinaryOp, Extern, parse_float};
use irtool_source::excerpt;

use super::heap::{Heap, LIMIT};
use super::operators::binary;
use super::text::{format_float, push, push_text, text};
use super::value::{Stop, Tag, Value};
use crate::Console;

const BOOL: i64 = Tag::Bool as i64;
const CHAR: i64 = Tag::Char as i64;
const INT: i64 = Tag::Int as i64;
const FLOAT: i64 = Tag::Float as i64;
const STR: i64 = Tag::Str as i64;

/// One call of an extern. Its accessors check the type and range of an argument, counted from 0.
pub(super) struct Call<'a> {
    pub(super) callee: Extern,
    pub(super) arguments: [Value; 3],
    pub(super) heap: &'a mut Heap,
}

impl Call<'_> {
    pub(super) fn run(&mut self, console: &mut Console<'_>) -> Result<Value, Stop> {
        let [first, second, third] = self.arguments;
        Ok(match self.callee {
            Extern::Print => {
                console.output.write_all(&text(self.heap, first)?)?;
                Value::NULL
            }
            Extern::Eprint => {
                // On a terminal, the two streams then appear in the order of writing.
                console.output.flush()?;
                console.errors.write_all(&text(self.heap, first)?)?;
                Value::NULL
            }
            Extern::ReadLine => self.heap.new_str(read_line(console)?)?,
            Extern::Input => self.input(console)?,
            Extern::Exit => return Err(Stop::Exit(self.below(0, 256)? as u8)),
            Extern::Type => Value::int(first.tag as i64),
            Extern::Cast => self.cast()?,
            Extern::ToStr => self.heap.new_str(text(self.heap, first)?)?,
            Extern::Len => Value::int(self.heap.len(first).ok_or_else(|| self.not_a(0, "a str or a lst"))? as i64),
            Extern::StrGet => Value::int(self.str(0)?[self.below(1, self.str(0)?.len())?].into()),
            Extern::StrConcat => {
                self.str(0).and(self.str(1))?;
                binary(self.heap, BinaryOp::Add, first, second)?
            }
            Extern::StrSubstr => self.heap.new_str(self.str(0)?[self.range(self.str(0)?.len())?].to_vec())?,
            Extern::StrFind => Value::int(memchr::memmem::find(self.str(0)?, self.str(1)?).map_or(-1, |at| at as i64)),
            Extern::ListNew => self.heap.new_nulls(self.count(0)?)?,
            Extern::ListGet => self.list(0)?[self.below(1, self.list(0)?.len())?],
            Extern::ListSet => {
                let index = self.below(1, self.list(0)?.len())?;
                self.change(0, |items| items[index] = third)?
            }
            Extern::ListAppend => self.change(1, |items| items.push(second))?,
            Extern::ListInsert => {
                let index = self.below(1, self.list(0)?.len() + 1)?;
                self.change(1, |items| items.insert(index, third))?
            }
            Extern::ListErase => {
                let range = self.range(self.list(0)?.len())?;
                self.change(0, |items| drop(items.drain(range)))?
            }
            Extern::ListSublist => self.heap.new_list(self.list(0)?[self.range(self.list(0)?.len())?].to_vec())?,
            Extern::ListJoin => self.heap.new_str(self.join()?)?,
            Extern::ListSame => Value::bool(is_same_list(first, second)),
            Extern::Floor => Value::float(self.number(0)?.floor()),
            Extern::Sqrt => Value::float(self.number(0)?.sqrt()),
            Extern::Sin => Value::float(self.number(0)?.sin()),
            Extern::Cos => Value::float(self.number(0)?.cos()),
            Extern::Tan => Value::float(self.number(0)?.tan()),
            Extern::Exp => Value::float(self.number(0)?.exp()),
            Extern::Log => Value::float(self.number(0)?.ln()),
            Extern::Fmod => Value::float(self.number(0)? % self.number(1)?),
            Extern::Pow => Value::float(self.number(0)?.powf(self.number(1)?)),
            Extern::Atan2 => Value::float(self.number(0)?.atan2(self.number(1)?)),
            Extern::Strtod => parse_float(self.str(0)?).map_or(Value::NULL, Value::float),
            Extern::Format => match format_float(self.str(0)?, self.number(1)?) {
                Some(digits) => self.heap.new_str(digits.into_bytes())?,
                None => return Err(self.error("the format must be %.Ne, %.Nf or %.Ng, with N up to 1100")),
            },
        })
    }

    fn input(&mut self, console: &mut Console<'_>) -> Result<Value, Stop> {
        let id = self.below(1, STR as usize + 1)? as i64;
        console.output.write_all(&text(self.heap, self.arguments[0])?)?;
        let mut line = read_line(console)?;
        if line.is_empty() {
            return Err(self.error("there is no more input"));
        }
        line.pop_if(|last| *last == b'\n');
        let word = str::from_utf8(&line).unwrap_or_default().trim_matches([' ', '\t', '\r']);
        let (expected, value) = match id {
            BOOL => {
                let truth = ["false", "true", "0", "1"].iter().position(|&known| known == word);
                (Tag::Bool, truth.map(|at| Value::bool(at % 2 == 1)))
            }
            CHAR => (Tag::Char, (line.len() == 1).then(|| Value::char(line[0]))),
            INT => (Tag::Int, word.parse().ok().map(Value::int)),
            FLOAT => (Tag::Float, parse_float(word.as_bytes()).map(Value::float)),
            _ => return self.heap.new_str(line),
        };
        let shown = || excerpt(&String::from_utf8_lossy(&line)).escape_debug().to_string();
        value.ok_or_else(|| self.error(&format!("\"{}\" is not {}", shown(), expected.name())))
    }

    fn cast(&mut self) -> Result<Value, Stop> {
        let value = self.arguments[0];
        let truncated = || value.integer().map_or_else(|| self.number(0).map(|number| number as i64), Ok);
        Ok(match self.below(1, STR as usize + 1)? as i64 {
            BOOL => Value::bool(self.heap.is_true(value)),
            CHAR => Value::char(truncated()? as u8),
            INT => Value::int(truncated()?),
            FLOAT => Value::float(self.number(0)?),
            _ => self.heap.new_str(text(self.heap, value)?)?,
        })
    }

    fn join(&self) -> Result<Vec<u8>, Stop> {
        let (items, separator) = (self.list(0)?, self.str(1)?);
        let mut out = Vec::with_capacity(items.len());
        for (index, &item) in items.iter().enumerate() {
            if !matches!(item.tag, Tag::Str | Tag::Char) {
                return Err(self.error(&format!("element {index} is {}, not a str or a chr", item.tag.name())));
            }
            push(&mut out, if index == 0 { b"" } else { separator })?;
            push_text(&mut out, self.heap, item, 0)?;
        }
        Ok(out)
    }

    /// Changes the list that is the first argument, adding `growth` elements, and gives it.
    fn change(&mut self, growth: usize, change: impl FnOnce(&mut Vec<Value>)) -> Result<Value, Stop> {
        self.heap.charge(growth * size_of::<Value>())?;
        let list = self.arguments[0];
        self.heap.list_mut(list).map(change).map(|()| list).ok_or_else(|| self.not_a(0, "a lst"))
    }

    fn str(&self, argument: usize) -> Result<&[u8], Stop> {
        self.heap.str(self.arguments[argument]).ok_or_else(|| self.not_a(argument, "a str"))
    }

    fn list(&self, argument: usize) -> Result<&[Value], Stop> {
        self.heap.list(self.arguments[argument]).ok_or_else(|| self.not_a(argument, "a lst"))
    }

    fn number(&self, argument: usize) -> Result<f64, Stop> {
        self.arguments[argument].number().ok_or_else(|| self.not_a(argument, "a number"))
    }

    fn count(&self, argument: usize) -> Result<usize, Stop> {
        match self.arguments[argument] {
            Value { tag: Tag::Int, bits: bits @ 0.. } => Ok(usize::try_from(bits).unwrap_or(usize::MAX)),
            Value { tag: Tag::Int, bits } => Err(self.bad_argument(argument, &format!("{bits}, which is negative"))),
            _ => Err(self.not_a(argument, "an i64")),
        }
    }

    fn below(&self, argument: usize, end: usize) -> Result<usize, Stop> {
        match self.count(argument)? {
            index if index < end => Ok(index),
            index => Err(self.bad_argument(argument, &format!("{index}, which is not below {end}"))),
        }
    }

    /// The second and third arguments, as a start and a count in a sequence of this length.
    fn range(&self, length: usize) -> Result<Range<usize>, Stop> {
        let start = self.below(1, length + 1)?;
        Ok(start..start + self.count(2)?.min(length - start))
    }

    #[cold]
    fn not_a(&self, argument: usize, expected: &str) -> Stop {
        self.bad_argument(argument, &format!("{}, not {expected}", self.arguments[argument].tag.name()))
    }

    fn bad_argument(&self, argument: usize, found: &str) -> Stop {
        self.error(&format!("the {} in [{}] is {found}", self.callee.parameters()[argument], argument + 1))
    }

    fn error(&self, cause: &str) -> Stop {
        Stop::Error(format!("{}: {cause}", self.callee.name()))
    }
}

#[inline]
pub(super) fn is_same_list(a: Value, b: Value) -> bool {
    a.tag == Tag::List && b.tag == Tag::List && a.bits == b.bits
}

fn read_line(console: &mut Console<'_>) -> Result<Vec<u8>, Stop> {
    console.output.flush()?;
    let mut line = Vec::new();
    (&mut *console.input).take(LIMIT as u64).read_until(b'\n', &mut line)?;
    if line.len() == LIMIT { Err(Stop::OutOfMemory) } else { Ok(line) }
}
