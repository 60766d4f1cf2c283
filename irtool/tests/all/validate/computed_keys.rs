//! Which JavaScript programs with computed keys are modelled.

use std::path::Path;

use irtool::verify::{Verdict, validate_step};

use super::{subject, within};
use crate::support::Program;

/// The verdict on a program against itself, which is a proof unless it is not modelled.
fn verdict(text: &str) -> Verdict {
    let program = subject(&Program::read(Path::new("a.js"), text.into()).unwrap());
    let mut settings = within(60.0);
    settings.only_proves = true;
    validate_step(&program, &program, &[], &settings)
}

/// A program that copies one item by the key `keys[0]` or `node.next`, and then calls a method.
fn table(setup: &str) -> String {
    format!(
        "var line = readline(), keys = [1], node = {{next: 0}}, items = [[], []];\n{setup}\n\
         items[keys[0]] = items[keys[0]];\nitems[node.next] = items[node.next];\nprint(line.split(' ').length);"
    )
}

#[test]
fn numbers_are_followed_through_properties_and_arrays() {
    let setups = [
        "",
        "keys.push(parseInt(line, 10)); node.next = keys.pop() + 1;",
        "function link(a, i) { a[i] = a[a[i]]; } link(keys, 0); print(keys.join());",
        "node = {next: keys.length, label: line};",
    ];
    for setup in setups {
        let verdict = verdict(&table(setup));
        assert!(verdict.is_proved(), "{setup}: {verdict}");
    }
}

#[test]
fn a_key_that_may_be_a_name_is_not_taken_for_a_number() {
    let setups = [
        "keys[0] = line;",
        "keys.unshift(line);",
        "keys.splice(0, 1, line);",
        "keys = line.split(' ');",
        "keys = [[line]];",
        "var holder = {inner: keys}; holder.inner[0] = line;",
        "var all = [keys]; all[0][0] = line;",
        "keys.reverse()[0] = line;",
        "try { throw keys; } catch (e) { e[0] = line; }",
        "var set = [function (a) { a[0] = line; }]; set[0](keys);",
        "function set() { arguments[0][0] = line; } set(keys);",
        "keys.length = 0; Array.prototype[0] = line;",
        "keys.length = 0; keys.constructor.prototype[0] = line;",
        "keys.pop = function () { return line; }; node.next = keys.pop();",
        "parseInt = String; node.next = parseInt(line);",
        "var parseInt = function (text) { return text; }; node.next = parseInt(line);",
        "node.next = line;",
        "node.next += line;",
        "node[line] = line;",
        "node.next = new Error(line).message;",
        "node[0 / 0] = line; node.next = node.NaN;",
        "with (node) next = line;",
    ];
    for setup in setups {
        let verdict = verdict(&table(setup));
        assert!(verdict.to_string().contains("is not modelled"), "{setup}: {verdict}");
    }
}

#[test]
fn a_number_and_its_name_are_one_key() {
    let verdict = verdict("var a = {}, name = readline(); a[0 / 0] = a[name]; var f = a.NaN; print(f().name);");
    assert!(verdict.to_string().contains("is not modelled"), "{verdict}");
}

#[test]
fn a_constant_name_is_not_computed_by_a_conversion() {
    let listing = "LITERAL,\"readline\"\nTOSTRING\nLOOKUP\nCALL,0\nSETC\nEND,0\n";
    let [converted, plain] = [listing.into(), listing.replace("TOSTRING\n", "")]
        .map(|text: String| Program::read(Path::new("a.see"), text.into()).unwrap());
    let verdict = validate_step(&subject(&converted), &subject(&plain), &[], &within(60.0));
    assert!(verdict.is_proved(), "{verdict}");
}
