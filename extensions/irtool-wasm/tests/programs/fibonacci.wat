;; Recursion, beside a helper with the same signature.
(module
  (import "env" "read" (func $read (result i32)))
  (import "env" "print" (func $print (param i32)))
  (func $is_small (param $n i32) (result i32)
    (i32.lt_s (local.get $n) (i32.const 2)))
  (func $fib (param $n i32) (result i32)
    (if (call $is_small (local.get $n))
      (then (return (local.get $n))))
    (i32.add
      (call $fib (i32.sub (local.get $n) (i32.const 1)))
      (call $fib (i32.sub (local.get $n) (i32.const 2)))))
  (func (export "main")
    (call $print (call $fib (i32.rem_s (call $read) (i32.const 16))))))
