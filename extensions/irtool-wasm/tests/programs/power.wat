;; Exponentiation by squaring, which traps if the modulus is 0.
(module
  (import "env" "read" (func $read (result i64)))
  (import "env" "print" (func $print (param i64)))
  (func $times (param $a i64) (param $b i64) (param $modulus i64) (result i64)
    (i64.rem_u (i64.mul (local.get $a) (local.get $b)) (local.get $modulus)))
  (func (export "main") (local $base i64) (local $exponent i64) (local $modulus i64) (local $result i64)
    (local.set $base (call $read))
    (local.set $exponent (call $read))
    (local.set $modulus (call $read))
    (local.set $result (i64.const 1))
    (block $done
      (loop $again
        (br_if $done (i64.eq (local.get $exponent) (i64.const 0)))
        (if (i64.ne (i64.rem_u (local.get $exponent) (i64.const 2)) (i64.const 0))
          (then (local.set $result (call $times (local.get $result) (local.get $base) (local.get $modulus)))))
        (local.set $base (call $times (local.get $base) (local.get $base) (local.get $modulus)))
        (local.set $exponent (i64.div_u (local.get $exponent) (i64.const 2)))
        (br $again)))
    (call $print (local.get $result))))
