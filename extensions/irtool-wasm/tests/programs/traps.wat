;; Output before each kind of trap.
(module
  (import "env" "read" (func $read (result i32)))
  (import "env" "print" (func $print (param i32)))
  (func $require (param $holds i32)
    (if (i32.eqz (local.get $holds)) (then (unreachable))))
  (func (export "main") (local $a i32) (local $b i32)
    (local.set $a (call $read))
    (local.set $b (call $read))
    (call $print (i32.div_s (local.get $a) (i32.const 1)))
    (call $print (i32.div_s (local.get $a) (local.get $b)))
    (call $require (i32.ne (local.get $a) (i32.const 3)))
    (call $print (i32.rem_s (local.get $a) (local.get $b)))))
