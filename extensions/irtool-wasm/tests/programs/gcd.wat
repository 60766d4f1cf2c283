;; Euclid's algorithm, in a function that the optimiser inlines.
(module
  (import "env" "read" (func $read (result i32)))
  (import "env" "print" (func $print (param i32)))
  (func $gcd (param $a i32) (param $b i32) (result i32) (local $rest i32)
    (block $done
      (loop $again
        (br_if $done (i32.eq (local.get $b) (i32.const 0)))
        (local.set $rest (i32.rem_u (local.get $a) (local.get $b)))
        (local.set $a (local.get $b))
        (local.set $b (local.get $rest))
        (br $again)))
    (local.get $a))
  (func (export "main")
    (call $print (call $gcd (call $read) (call $read)))))
