//! The checker must refute wrong bodies, and its lemmas must be true.

use irtool_ir::{Evaluator, ImmKind, Kinds, Language, Module, Op, StringModel};
use irtool_passes::Target;
use irtool_runtime::Library;

use super::configuration::Configuration;
use super::{Contract, Meaning, Outcome, functions, is_proved_for_all_operands, lemmas, table};
use crate::Settings;
use crate::term::{FloatOp, IntOp, Label, Range, Sort, Substitution, Term, Terms, Type};

fn extended(language: Language, text: &str) -> &'static Library {
    let file = ("planted.rt", &*text.to_owned().leak());
    Box::leak(Box::new(Library::extended(language, &[file]).unwrap()))
}

/// Checks the function `planted` of a text against the contract of an op.
fn check_planted(op: Op, text: &str) -> Outcome {
    let contract = table::CONTRACTS.iter().find(|it| it.meaning == Meaning::Op(op)).unwrap();
    Contract { function: "planted", ..*contract }.prove_in(extended(op.language(), text), &Settings::default())
}

#[test]
fn a_wrong_body_is_refuted_with_its_operands() {
    #[rustfmt::skip]
    let bodies = [
        // A fast path with no check for overflow, and one whose check is off by one.
        (Op::IntAdd, "(a, b) { return is.word(a) && is.word(b) ? a + b : int_add(a, b); }", "takes a sum for a word"),
        (Op::IntMul, "(a, b) { return is.word(a) && is.word(b) && a > 0 && b > 0 && a - 1 <= WORD_MAX / b ? a * b \
            : int_mul(a, b); }", "not defined on"),
        (Op::IntLt, "(a, b) { return a < b; }", "gives a big integer to an op on words"),
        (Op::IntEq, "(a, b) { return a.big_is_negative; }", "reads a field of a word"),
        // The right number in the wrong form.
        (Op::IntAdd, "(a, b) { let sum = int_add(a, b); return Big(big_sign_is_minus(sum), big_magnitude(sum)); }",
            "not in canonical form"),
        (Op::IntAdd, "(a, b) { let sum = int_add(a, b); if is.word(sum) { return sum; } \
            return Big(sum.big_is_negative, array_extend(array_from(sum.big_limbs, 0), [0])); }",
            "not in canonical form"),
        (Op::IntSub, "(a, b) { if !is.word(a) { a.big_limbs[0] = 0; } return int_sub(a, b); }", "changes the limbs"),
        // Wrong on one value of one limb, and on one target only.
        (Op::IntMul, "(a, b) { return !is.word(a) && a.big_limbs[1] == 77777 ? 0 : int_mul(a, b); }", "returns 0"),
        (Op::IntAnd, "(a, b) { return is.word(a) && is.word(b) && a >= 0 && b >= 0 ? a & b : int_and(a, b); }",
            "52-bit words"),
        (Op::IntMod, "(a, b) { return is.word(a) && is.word(b) && a < 0 && b > 0 ? -(-a % b) : int_mod(a, b); }",
            "returns -"),
        (Op::ShscAdd, "(a, b) { return a is int && b is int ? int.add(a, b) : add(a, b); }", "unlike its op"),
        (Op::ShscDiv, "(a, b) { return a is int && b is int && int.lt(0, b) ? int.div(a, b) : divide(a, b); }",
            "returns -"),
        (Op::ShscPrint, "(a) { print(a); if a is int && int.eq(a, 31337) { print(a); } }", "on (31337)"),
        (Op::PyMod, "(a, b) { if !truth(b) { throw value_error(\"zero\"); } return modulo(a, b); }",
            "throws \"ValueError\""),
        (Op::PyAnd, "(a, b) { return int.and(bool.to_int(a), bool.to_int(b)); }", "on (false, false) it returns 0"),
        (Op::JsUnsignedShr, "(a, b) { return js_shr(a, b); }", "returns -"),
        // Wrong only where the program has no double.
        (Op::PyPos, "(a) { return exists(f64) ? bool.to_int(a) : a; }", "on (false) it returns false"),
    ];
    for (op, body, expected) in bodies {
        let outcome = check_planted(op, &format!("fn planted{body}"));
        assert!(matches!(&outcome, Outcome::Refuted(how) if how.contains(expected)), "{op} {body}: {outcome:?}");
    }
}

#[test]
fn a_right_body_holds_only_with_what_it_takes_recorded() {
    assert_eq!(check_planted(Op::ShscInv, "fn planted(a) { return int.sub(int_neg(integer(a)), 1); }"), Outcome::Holds);
    let outcome = check_planted(Op::ShscInv, "fn planted(a) { return int.xor(integer(a), -1); }");
    assert!(matches!(&outcome, Outcome::Unknown(reason) if reason.contains("int_xor")), "{outcome:?}");
}

#[test]
fn a_write_must_not_overtake_the_bytes_of_an_unfinished_character() {
    let outcome = check_planted(Op::PrintInt, "fn planted(a) { target_write(int.to_str(a) ++ \"\\n\"); }");
    let is_stopped =
        |reason: &str| reason.contains("`io.write`, which is not followed") && reason.contains("bytes held");
    assert!(matches!(&outcome, Outcome::Unknown(reason) if is_stopped(reason)), "{outcome:?}");
}

#[test]
fn a_proof_cannot_rest_on_itself() {
    // `int_le` comes after `int_lt`, so it is followed. It is found to be right, and is not taken by contract.
    assert_eq!(check_planted(Op::IntLt, "fn planted(a, b) { return !int.le(b, a); }"), Outcome::Holds);
    let outcome = check_planted(Op::ShscFail, "fn planted(cause) { loop {} }");
    assert!(matches!(&outcome, Outcome::Unknown(reason) if reason.contains("a loop or a recursion")), "{outcome:?}");
    for (position, contract) in table::CONTRACTS.iter().enumerate() {
        for given in contract.given.iter().filter_map(|name| table::find(contract.language(), name)) {
            let is_earlier = table::CONTRACTS[..position].iter().any(|it| it.meaning == given.meaning);
            assert!(is_earlier, "{} rests on {}", contract.function, given.function);
        }
    }
}

#[test]
fn no_contract_is_empty() {
    let text = "fn planted0() { exit(7); } fn planted1(a) { exit(7); } \
        fn planted2(a, b) { exit(7); } fn planted3(a, b, c) { exit(7); }";
    let libraries = Language::ALL.map(|language| extended(language, text));
    for contract in table::CONTRACTS {
        let count = match contract.meaning {
            Meaning::Op(op) => op.info().arity.fixed as usize + usize::from(op.info().imm != ImmKind::None),
            Meaning::ToUint32 => 1,
        };
        let planted = Contract { function: ["planted0", "planted1", "planted2", "planted3"][count], ..*contract };
        let outcome = planted.prove_in(libraries[contract.language() as usize], &Settings::default());
        assert!(matches!(outcome, Outcome::Refuted(_)), "{}: {outcome:?}", contract.function);
    }
}

#[test]
fn each_contract_is_for_the_function_that_the_linker_picks() {
    for contract in table::CONTRACTS {
        let Meaning::Op(op) = contract.meaning else { continue };
        let library = Library::of(op.language()).unwrap();
        let linked: Vec<_> = library.op_functions().filter(|row| row.1 == op).map(|row| row.0).collect();
        assert_eq!(linked, [contract.function]);
        assert!(!Configuration::all(contract).is_empty(), "{op}");
    }
    let listed = functions().unwrap().into_iter().filter(|it| it.contract.is_some());
    assert_eq!(listed.count(), table::CONTRACTS.len());
}

#[test]
fn a_function_is_proved_for_all_operands_only_with_all_that_it_rests_on() {
    let unbounded = Target { strings: Some(StringModel::CodePoints), ..Target::EVERYTHING };
    let words = Target { word_bits: Some(62), strings: Some(StringModel::Bytes), ..Target::EVERYTHING };
    let is_proved = |name, language, target| is_proved_for_all_operands(name, &Module::new(language), target);
    assert!(is_proved("bool_to_int", Language::Python, &words));
    assert!(is_proved("int_monus", Language::Core, &unbounded) && !is_proved("int_monus", Language::Core, &words));
    assert!(is_proved("wrap", Language::Shsc, &unbounded) && !is_proved("wrap", Language::Shsc, &words));
    assert!(is_proved("bound", Language::Python, &unbounded) && !is_proved("bound", Language::Python, &words));
    // JavaScript has another function of that name.
    assert!(!is_proved("wrap", Language::JavaScript, &unbounded));
    assert!(!is_proved("add", Language::Python, &unbounded) && !is_proved("int_add", Language::Core, &words));
    let mut other_words = Module::new(Language::Python);
    other_words.word_bits = 58;
    assert!(!is_proved_for_all_operands("bool_to_int", &other_words, &words));
}

/// Checks the lemmas about some terms, on values of their unknowns. Gives how many there are.
fn check_lemmas(terms: &Terms, limb_bits: u32, parts: &[Term], assignments: Vec<Substitution>) -> usize {
    let question = terms.apply(Label::new("question", Sort::Bool), parts);
    let found = lemmas::lemmas(terms, limb_bits, question);
    for mut values in assignments {
        let shown: Vec<_> = values.values().map(|&value| terms.as_constant(value)).collect();
        for &lemma in &found {
            assert_eq!(terms.substitute(lemma, &mut values), Term::TRUE, "on {shown:?}");
        }
    }
    found.len()
}

#[test]
fn the_lemmas_about_integers_hold() {
    // With limbs of two bits, every integer of up to three limbs can be tried.
    let ranges = [(1, 63), (0, 3), (-64, -1), (-4, -1), (-9, 9)];
    let mut count = 0;
    for (first, second) in ranges.iter().flat_map(|first| ranges.iter().map(move |second| (first, second))) {
        let terms = Terms::new();
        let [a, b] = [first, second].map(|it| terms.symbol(Sort::Int, &Type::integer(Range::between(it.0, it.1))));
        let [quotient, rest, shared] = [IntOp::Div, IntOp::Mod, IntOp::And].map(|op| terms.integer(op, a, b));
        let [low, high] = [terms.sub(b, terms.int(2)), terms.add(b, terms.int(1))];
        let parts = [rest, shared, terms.le(low, quotient), terms.le(quotient, high)];
        let pairs = (first.0..=first.1).flat_map(|x| (second.0..=second.1).map(move |y| (x, y)));
        let assignments = pairs.map(|(x, y)| [(a, terms.int(x)), (b, terms.int(y))].into_iter().collect()).collect();
        count += check_lemmas(&terms, 2, &parts, assignments);
    }
    assert!(count > 100, "{count}");
}

#[test]
fn the_lemmas_about_doubles_hold() {
    let terms = Terms::new();
    let [x, y] = [(); 2].map(|()| terms.unboxed(Sort::Float, terms.symbol(Sort::Value, &Type::of(Kinds::F64))));
    let angle = terms.apply(Label::new(Op::F64Atan2.name(), Sort::Float), &[x, y]);
    let parts = [
        terms.floating(FloatOp::Truncate, &[x]),
        terms.floating(FloatOp::ToI32, &[x]),
        terms.floating(FloatOp::Rem, &[x, y]),
        terms.floating(FloatOp::Rem, &[x, terms.float(4294967296.0)]),
        terms.float(4e15),
        angle,
    ];
    let near = |power: i32| 2f64.powi(power).next_up();
    let sizes = [0.0, 5e-324, 0.5, 1.0, 4294967295.5, 4294967296.0, near(32), 4e15, near(52), near(83), 1e308];
    let specials = [f64::INFINITY, f64::NAN];
    let doubles: Vec<f64> = sizes.into_iter().chain(specials).flat_map(|size| [size, -size]).collect();
    let evaluator = Evaluator::new(&Module::new(Language::Core));
    let assign = |a: f64, b: f64| {
        let exact = evaluator.evaluate(Op::F64Atan2, &[&a.into(), &b.into()]).and_then(|it| it.as_f64()).unwrap();
        [(x, terms.float(a)), (y, terms.float(b)), (angle, terms.float(exact))].into_iter().collect()
    };
    let assignments = doubles.iter().flat_map(|&a| doubles.iter().map(move |&b| assign(a, b))).collect();
    assert_eq!(check_lemmas(&terms, 31, &parts, assignments), 10);
}
