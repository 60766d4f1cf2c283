//! The edges of what S can express: each program gives the right number, gives none, or is refused.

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
fn an_error_or_a_fraction_gives_no_number() {
    let programs = [
        ("pyasm", "CALL ~print(OP ($n ** OP ($m - $n)))"),
        ("pyasm", "CALL ~print(OP ($n << OP ($m - $n)))"),
        ("js", "print(Math.pow(n, m - n));"),
        ("js", "print(Math.pow(4, m / 2));"),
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
