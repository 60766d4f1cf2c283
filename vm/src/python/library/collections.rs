//! Lists, tuples, dictionaries, ranges and slices.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, Zero};

use super::{Library, done};
use crate::python::fault::{Fault, Outcome, raise};
use crate::python::items::{Range, position};
use crate::python::machine::Machine;
use crate::python::memory::{Mutable, new_table};
use crate::python::table::Table;
use crate::python::text::lossy;
use crate::python::value::{Other, Value, View};

fn list(value: &Value) -> Outcome<&Mutable<Vec<Value>>> {
    if let Value::List(list) = value { Ok(list) } else { Err(value.mismatch("list")) }
}

fn dict(value: &Value) -> Outcome<&Mutable<Table>> {
    if let Value::Dict(table) = value { Ok(table) } else { Err(value.mismatch("dict")) }
}

fn items_of(machine: &mut Machine, iterable: &Value) -> Outcome<Vec<Value>> {
    iterable.given().map_or(Ok(Vec::new()), |iterable| machine.collect(iterable))
}

/// An index that may count from the end, cut to the sequence.
pub fn clamped(index: i64, length: usize) -> usize {
    (if index < 0 { index + length as i64 } else { index }).clamp(0, length as i64) as usize
}

/// `index(item, start, stop)`.
fn index(machine: &mut Machine, items: &[Value], a: &[Value]) -> Outcome {
    let bound = |value: &Value, default| {
        Ok::<_, Fault>(clamped(value.given().map_or(Ok(default), Value::saturated)?, items.len()))
    };
    for (index, item) in items.iter().enumerate().take(bound(&a[3], i64::MAX)?).skip(bound(&a[2], 0)?) {
        if machine.same_or_equal(item, &a[1])? {
            return Ok(Value::size(index));
        }
    }
    match a[0] {
        Value::List(_) => raise!(ValueError, "{} is not in list", lossy(&machine.repr(&a[1])?)),
        _ => raise!(ValueError, "tuple.index(x): x not in tuple"),
    }
}

pub fn define(library: &mut Library) {
    define_list(library);
    define_dict(library);
    library.constructor("tuple", "iterable? /", |machine, a| match &a[0] {
        Value::Tuple(_) => Ok(a[0].clone()),
        iterable => items_of(machine, iterable).map(Value::tuple),
    });
    library.method("tuple", "count", "self item /", |machine, a| {
        a[0].items().and_then(|_| machine.count_of(&a[0], &a[1]))
    });
    library.method("tuple", "index", "self item start? stop? /", |machine, a| index(machine, a[0].items()?, a));
    library.constructor("range", "#a #b? #step? /", |_, a| {
        let bound = |value: &Value, default: i32| {
            value.given().map_or(Ok(BigInt::from(default)), |value| Ok::<_, Fault>(value.integer()?.into_owned()))
        };
        let (start, stop) = if a[1].given().is_some() { (&a[0], &a[1]) } else { (&a[1], &a[0]) };
        match (bound(start, 0)?, bound(stop, 0)?, bound(&a[2], 1)?) {
            (_, _, step) if step.is_zero() => raise!(ValueError, "range() arg 3 must not be zero"),
            (start, stop, step) => Ok(Range::value(start, stop, step)),
        }
    });
    library.constructor("slice", "a b? step? /", |_, a| {
        let order = if a[1].given().is_some() { [0, 1, 2] } else { [1, 0, 2] };
        Ok(Value::other(Other::Slice(order.map(|index| a[index].given().cloned().unwrap_or(Value::None)))))
    });
    define_range(library);
}

fn define_list(library: &mut Library) {
    library.constructor("list", "iterable? /", |machine, a| items_of(machine, &a[0]).map(Value::list));
    library.method("list", "append", "self item /", |_, a| {
        list(&a[0]).map(|list| list.modify(|items| items.push(a[1].clone()))).and_then(done)
    });
    library
        .method("list", "extend", "self iterable /", |machine, a| machine.extend(list(&a[0])?, &a[1]).and_then(done));
    library.method("list", "insert", "self #index item /", |_, a| {
        let (list, index) = (list(&a[0])?, a[1].small()?);
        list.modify(|items| items.insert(clamped(index, items.len()), a[2].clone()));
        Ok(Value::None)
    });
    library.method("list", "pop", "self #index? /", |_, a| {
        let (list, index) = (list(&a[0])?, a[1].given().map_or(Ok(-1), Value::small)?);
        if list.borrow().is_empty() {
            return raise!(IndexError, "pop from empty list");
        }
        let index = position("pop", &Value::Int(index), list.borrow().len())?;
        Ok(list.borrow_mut().remove(index))
    });
    library.method("list", "remove", "self item /", |machine, a| {
        match list(&a[0]).and_then(|_| machine.index_of(&a[0], &a[1]))? {
            Some(index) => machine.delete_item(&a[0], &Value::size(index)).and_then(done),
            None => raise!(ValueError, "list.remove(x): x not in list"),
        }
    });
    library.method("list", "clear", "self /", |_, a| done(list(&a[0])?.modify(std::mem::take)));
    library.method("list", "copy", "self /", |machine, a| {
        list(&a[0]).and_then(|_| machine.collect(&a[0])).map(Value::list)
    });
    library
        .method("list", "reverse", "self /", |_, a| list(&a[0]).map(|list| list.borrow_mut().reverse()).and_then(done));
    library
        .method("list", "count", "self item /", |machine, a| list(&a[0]).and_then(|_| machine.count_of(&a[0], &a[1])));
    library.method("list", "index", "self item start? stop? /", |machine, a| {
        let items = list(&a[0])?.borrow().clone();
        index(machine, &items, a)
    });
    library.method("list", "sort", "self / | key? reverse?", |machine, a| {
        let list = list(&a[0])?;
        let mut items = list.take();
        let sorted = machine.sort(&mut items, &a[1], &a[2]);
        let added = list.modify(|own| std::mem::replace(own, items));
        sorted?;
        if added.is_empty() { Ok(Value::None) } else { raise!(ValueError, "list modified during sort") }
    });
}

fn define_dict(library: &mut Library) {
    fn update(machine: &mut Machine, table: &Mutable<Table>, sources: &[Value]) -> Outcome<()> {
        sources.iter().filter_map(Value::given).try_for_each(|source| machine.update_dict(table, source))
    }
    library.constructor("dict", "source? / **", |machine, a| {
        let table = new_table(Table::default());
        update(machine, &table, a).map(|()| Value::Dict(table))
    });
    library.method("dict", "update", "self source? / **", |machine, a| {
        update(machine, dict(&a[0])?, &a[1..]).and_then(done)
    });
    library.method("dict", "get", "self key default? /", |machine, a| {
        Ok(machine.lookup(dict(&a[0])?, &a[1])?.or_else(|| a[2].given().cloned()).unwrap_or(Value::None))
    });
    library.method("dict", "pop", "self key default? /", |machine, a| {
        let table = dict(&a[0])?;
        let removed = if table.borrow().len() == 0 { None } else { machine.remove(table, &a[1])? };
        removed.or_else(|| a[2].given().cloned()).ok_or_else(|| machine.key_error(&a[1]))
    });
    library.method("dict", "popitem", "self /", |machine, a| match dict(&a[0])?.modify(Table::pop) {
        Some(entry) => Ok(Value::tuple(vec![entry.key, entry.value])),
        None => Err(machine.key_error(&Value::str("popitem(): dictionary is empty"))),
    });
    library.method("dict", "setdefault", "self key default? /", |machine, a| {
        match machine.lookup(dict(&a[0])?, &a[1])? {
            Some(value) => Ok(value),
            None => {
                let default = a[2].given().cloned().unwrap_or(Value::None);
                machine.insert(dict(&a[0])?, &a[1], default.clone()).map(|()| default)
            }
        }
    });
    library.method("dict", "clear", "self /", |_, a| done(dict(&a[0])?.modify(std::mem::take)));
    library.method("dict", "copy", "self /", |_, a| Ok(Value::Dict(new_table(dict(&a[0])?.borrow().clone()))));
    for (name, view) in [("keys", View::Keys), ("values", View::Values), ("items", View::Items)] {
        library.method("dict", name, "self /", move |_, a| Ok(Value::other(Other::View(view, dict(&a[0])?.clone()))));
    }
}

fn define_range(library: &mut Library) {
    library
        .method("range", "count", "self item /", |machine, a| Ok(Value::Int(machine.contains(&a[0], &a[1])?.into())));
    library.method("range", "index", "self item /", |machine, a| {
        match (a[0].as_other(), machine.contains(&a[0], &a[1])?) {
            (Some(Other::Range(range)), true) if a[1].is_integer() => {
                Ok((a[1].integer()?.as_ref() - &range.start).div_floor(&range.step).into())
            }
            (Some(Other::Range(_)), _) => match machine.index_of(&a[0], &a[1])?.filter(|_| !a[1].is_integer()) {
                Some(index) => Ok(Value::size(index)),
                None => raise!(ValueError, "{} is not in range", lossy(&machine.repr(&a[1])?)),
            },
            _ => Err(a[0].mismatch("range")),
        }
    });
    library.method("slice", "indices", "self #length /", |machine, a| {
        let Some(Other::Slice(parts)) = a[0].as_other() else { return Err(a[0].mismatch("slice")) };
        let mut part = |index: usize| {
            parts[index].not_none().map(|part| Ok::<_, Fault>(machine.index(part)?.integer()?.into_owned())).transpose()
        };
        let (length, step) = (a[1].integer()?.into_owned(), part(2)?.unwrap_or(1.into()));
        if length.is_negative() || step.is_zero() {
            return raise!(
                ValueError,
                "{}",
                if step.is_zero() { "slice step cannot be zero" } else { "length should not be negative" }
            );
        }
        let below = BigInt::from(step.is_negative());
        let ends = [-&below, &length - &below];
        let mut bound = |index: usize| {
            let given = part(index)?.map(|at| if at.is_negative() { at + &length } else { at });
            let default = &ends[index ^ usize::from(step.is_negative())];
            Ok::<Value, Fault>(given.map_or(default.clone(), |at| at.clamp(ends[0].clone(), ends[1].clone())).into())
        };
        Ok(Value::tuple(vec![bound(0)?, bound(1)?, step.clone().into()]))
    });
    for owner in ["dict_keys", "dict_items"] {
        library.method(owner, "isdisjoint", "self other /", |machine, a| {
            let items = machine.collect(&a[1])?;
            items
                .iter()
                .try_fold(true, |is_disjoint, item| Ok(is_disjoint && !machine.contains(&a[0], item)?))
                .map(Value::Bool)
        });
    }
}
