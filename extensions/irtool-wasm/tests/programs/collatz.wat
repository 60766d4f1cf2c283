;; Unsigned division and remainder by 2, which become a shift and a mask.
(module
  (import "env" "read" (func $read (result i32)))
  (import "env" "print" (func $print (param i32)))
  (func $next (param $n i32) (result i32)
    (if (result i32) (i32.eqz (i32.rem_u (local.get $n) (i32.const 2)))
      (then (i32.div_u (local.get $n) (i32.const 2)))
      (else (i32.add (i32.mul (local.get $n) (i32.const 3)) (i32.const 1)))))
  (func (export "main") (local $n i32) (local $steps i32)
    (local.set $n (call $read))
    (block $done
      (loop $again
        (br_if $done (i32.le_u (local.get $n) (i32.const 1)))
        (br_if $done (i32.eq (local.get $steps) (i32.const 200)))
        (local.set $n (call $next (local.get $n)))
        (local.set $steps (i32.add (local.get $steps) (i32.const 1)))
        (br $again)))
    (call $print (local.get $steps))))
