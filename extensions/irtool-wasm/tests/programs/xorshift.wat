;; Shifts and rotations in a loop that prints.
(module
  (import "env" "read" (func $read (result i32)))
  (import "env" "print" (func $print (param i32)))
  (func $step (param $x i32) (result i32)
    (local.set $x (i32.xor (local.get $x) (i32.shl (local.get $x) (i32.const 13))))
    (local.set $x (i32.xor (local.get $x) (i32.shr_u (local.get $x) (i32.const 49))))
    (i32.rotl (i32.xor (local.get $x) (i32.mul (local.get $x) (i32.const 32))) (i32.const 39)))
  (func (export "main") (local $x i32) (local $left i32)
    (local.set $x (call $read))
    (local.set $left (i32.const 5))
    (loop $again
      (call $print (local.tee $x (call $step (local.get $x))))
      (br_if $again (local.tee $left (i32.sub (local.get $left) (i32.const 1)))))))
