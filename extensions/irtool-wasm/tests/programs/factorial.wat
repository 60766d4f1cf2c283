;; Products that overflow 64 bits.
(module
  (import "env" "read" (func $read (result i64)))
  (import "env" "print" (func $print (param i64)))
  (func (export "main") (local $n i64) (local $product i64)
    (local.set $n (i64.and (call $read) (i64.const 63)))
    (local.set $product (i64.const 1))
    (block $done
      (loop $again
        (br_if $done (i64.le_s (local.get $n) (i64.const 1)))
        (local.set $product (i64.mul (local.get $product) (local.get $n)))
        (local.set $n (i64.sub (local.get $n) (i64.const 1)))
        (br $again)))
    (call $print (local.get $product))))
