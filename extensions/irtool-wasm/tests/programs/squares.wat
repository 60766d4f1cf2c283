;; A counted loop with arithmetic that does nothing.
(module
  (import "env" "read" (func $read (result i32)))
  (import "env" "print" (func $print (param i32)))
  (func $square (param $x i32) (result i32)
    (i32.mul (i32.add (local.get $x) (i32.const 0)) (i32.mul (local.get $x) (i32.const 1))))
  (func (export "main") (local $n i32) (local $i i32) (local $sum i32)
    (local.set $n (i32.rem_u (call $read) (i32.const 256)))
    (block $done
      (loop $again
        (br_if $done (i32.eqz (i32.lt_s (local.get $i) (local.get $n))))
        (local.set $sum (i32.add (local.get $sum) (i32.mul (call $square (local.get $i)) (i32.const 8))))
        (local.set $i (i32.add (local.get $i) (i32.const 1)))
        (br $again)))
    (call $print (local.get $sum))))
