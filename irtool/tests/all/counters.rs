//! The edges of what S can express: where a program gives the right number, gives none, or is refused.

use std::path::Path;

use irtool::passes::Level;

use crate::support::{Case, Program, check_all};

/// A program in which `n` and `m` have been read.
fn program(format: &str, body: &str) -> Program {
    let start = match format {
        "js" => "var n = Number(readline()), m = Number(readline());",
        _ => "LOAD ~int(~input()) -> $n; LOAD ~int(~input()) -> $m",
    };
    Program::read(Path::new(&format!("a.{format}")), format!("{start}\n{body}\n").into()).unwrap()
}

const SCALE: &str = "DEF f(a, b=3, c=0) { RETURN OP (OP ($a * $b) + $c) }\n";

#[test]
fn powers_shifts_and_calls_give_the_right_number() {
    let factorial = "DEF f(k, so_far=1) -> @f { IF $k { RETURN @f(so_far=OP ($so_far * $k), k=OP ($k - 1)) }
        RETURN $so_far }\n~print(@f($n))";
    // What each prints for 5 and 3, and for 0 and 1.
    let programs = [
        ("pyasm", "~print(OP ($n ** $m))".to_owned(), [125, 0]),
        ("pyasm", "~print(OP (OP ($m ** $n) ** 2))".into(), [59049, 1]),
        ("pyasm", "~print(OP (OP (-2 ** $m) + 9))".into(), [1, 7]),
        ("pyasm", "~print(OP (OP ($m << $n) >> OP ($m - 1)))".into(), [24, 1]),
        ("pyasm", "~print(OP (~bool($n) + 1))".into(), [2, 1]),
        ("pyasm", format!("{SCALE}~print(OP ($f($n) + $f($n, $m, 1)))"), [31, 1]),
        ("pyasm", format!("{SCALE}~print($f(c=$n, a=$m))"), [14, 3]),
        ("pyasm", factorial.into(), [120, 1]),
        ("js", "print(Math.pow(n, m) + Math.pow(n, 0));".into(), [126, 1]),
        ("js", "print(Math.ceil(n / m) + 2 * Math.ceil(-n / m) + 4);".into(), [4, 4]),
        ("js", "var f = function own(k) { return k ? k * own(k - 1) : 1; }; print(f(n));".into(), [120, 1]),
    ];
    check_all(&programs, |(format, body, [first, second])| {
        let cases = [Case::new("5\n3\n", &format!("{first}\n")), Case::new("0\n1\n", &format!("{second}\n"))];
        let source = program(format, &body.replace("~print", "CALL ~print"));
        let translated = |level| source.to("sbc", level)?.behaves(&cases);
        source
            .behaves(&cases)
            .and(translated(Level::O0))
            .and(translated(Level::O2))
            .map_err(|it| format!("{body}: {it}"))
    });
}

#[test]
fn compared_quotients_and_unset_variables_give_the_sources_answer() {
    let mut bodies = Vec::new();
    let sides = [
        ("n / m", "1"),
        ("-1", "(1 - n) / m"),
        ("n / m", "(m - 2) / (n - 1)"),
        ("Math.ceil(n / m)", "Math.floor((2 - n) / m)"),
        ("n % m", "0"),
        ("n / 2", "m"),
        ("u", "1"),
        ("0", "u"),
        ("u", "v"),
    ];
    for (left, right) in sides {
        let weighed = ["<", "<=", "==", "!==", ">"].iter().zip(0..);
        let terms: Vec<_> = weighed.map(|(op, bit)| format!("({left} {op} {right} ? {} : 0)", 1 << bit)).collect();
        bodies.push(format!("var u, v; if (n) u = n; if (m) v = m; print({});", terms.join(" + ")));
    }
    bodies.push("var q = Math.floor(n / m); print(q < 9 ? q : 7);".into());
    bodies.push("function f(a, b, k) { return k ? f(a, b, k - 1) : a / b > 1 ? 1 : 0; } print(f(n, m * m, 2));".into());
    bodies.push("var u; print(u < n ? 1 : u >= n ? 2 : n / 0 > 1 ? 3 : 4);".into());
    check_all(&bodies, |body| {
        let source = program("js", body);
        let case = |index: u8| {
            let stdin = format!("{}\n{}\n", index / 3, index % 3);
            Case::new(&stdin, &source.run(&stdin, 100_000).unwrap().1)
        };
        let cases: Vec<_> = (0..12).map(case).collect();
        let translated = |level| source.to("sbc", level)?.behaves(&cases);
        translated(Level::O0).and(translated(Level::O2)).map_err(|it| format!("{body}: {it}"))
    });
}

#[test]
fn each_way_to_depart_from_the_source_is_a_printed_assumption() {
    for (body, assumption) in [
        ("print(n + m);", "every line"),
        ("print(n << m);", "shifts"),
        ("print(n / m);", "whole and finite"),
        ("var u; if (n) u = n; print(u + 1 > 0 ? 1 : 0);", "whole and finite"),
        ("print(Math.pow(n, m - n));", "exponent"),
    ] {
        let source = program("js", body);
        let to = source.session.format("s").unwrap();
        let notes = source.session.translate(&source.loaded, to, &mut irtool::Job::default()).unwrap().notes;
        assert!(notes.iter().any(|note| note.code == "assumption" && note.message.contains(assumption)), "{body}");
    }
}

#[test]
fn an_error_or_a_fraction_gives_no_number() {
    let programs = [
        ("pyasm", "CALL ~print(OP ($n ** OP ($m - $n)))"),
        ("pyasm", "CALL ~print(OP ($n << OP ($m - $n)))"),
        ("js", "print(Math.pow(n, m - n));"),
        ("js", "print(Math.pow(4, m / 2));"),
        // The divisor is -0, which a counter cannot tell from 0.
        ("js", "print(n / ((m - 3) * -1) > 1 ? 1 : 0);"),
        ("js", "print(Math.max(1, (m - 3) / (n - 5)));"),
    ];
    check_all(&programs, |(format, body)| {
        let (status, printed, _) = program(format, body).to("sbc", Level::O2)?.run("5\n3\n", 100_000)?;
        if (status, &*printed) == (3, "") { Ok(()) } else { Err(format!("{body}: {status} {printed}")) }
    });
}

#[test]
fn what_is_no_integer_or_binds_wrongly_is_refused() {
    let programs = [
        "CALL ~print(OP ($n ** 0.5))".to_owned(),
        format!("{SCALE}CALL ~print($f($n, a=$m))"),
        format!("{SCALE}CALL ~print($f($n, d=$m))"),
        format!("{SCALE}CALL ~print($f(b=$m))"),
        format!("{SCALE}CALL ~print($f(1, 2, 3, 4))"),
    ];
    check_all(&programs, |body| match program("pyasm", body).to("sbc", Level::O2) {
        Err(refusal) if refusal.contains("cannot express") => Ok(()),
        other => Err(format!("{body}: {:?}", other.err())),
    });
}
