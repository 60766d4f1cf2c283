//! The members of the modules and types that irtool knows, as CPython 3.7 and 3.10 have them.

/// A module, a type or a stream. Members are separated by blanks; those that start with `_` need no listing to count
/// as needing the host.
pub(super) struct Namespace {
    pub path: &'static str,
    /// Members that have a meaning without a host.
    pub known: &'static str,
    /// The other members. Listing them tells "this needs Python" from "Python has no such thing".
    pub host_only: &'static str,
}

pub(super) const NAMESPACES: &[Namespace] = &[
    Namespace {
        path: "builtins",
        known: "ArithmeticError AssertionError AttributeError BaseException EOFError Exception ImportError \
            IndexError KeyError LookupError MemoryError NameError NotImplemented NotImplementedError \
            OverflowError RecursionError RuntimeError StopIteration SystemExit TypeError UnboundLocalError \
            ValueError ZeroDivisionError BlockingIOError BrokenPipeError BufferError BytesWarning ChildProcessError \
                ConnectionAbortedError ConnectionError ConnectionRefusedError ConnectionResetError \
                DeprecationWarning Ellipsis EnvironmentError FileExistsError FileNotFoundError FloatingPointError \
                FutureWarning GeneratorExit IOError ImportWarning IndentationError InterruptedError \
                IsADirectoryError KeyboardInterrupt ModuleNotFoundError NotADirectoryError OSError \
                PendingDeprecationWarning PermissionError ProcessLookupError ReferenceError ResourceWarning \
                RuntimeWarning StopAsyncIteration SyntaxError SyntaxWarning SystemError TabError TimeoutError \
                UnicodeDecodeError UnicodeEncodeError UnicodeError UnicodeTranslateError UnicodeWarning UserWarning \
                Warning frozenset hash __import__ abs all any ascii bin bool callable chr classmethod delattr \
            dict divmod enumerate filter float format getattr hasattr hex id input int isinstance issubclass \
            iter len list map max min next object oct ord pow print property range repr reversed round set \
            setattr slice sorted staticmethod str sum super tuple type zip",
        host_only: "EncodingWarning aiter anext breakpoint bytearray bytes compile complex copyright credits dir eval \
                    exec exit globals help license locals memoryview open quit vars",
    },
    Namespace {
        path: "operator",
        known: "abs add and_ attrgetter concat contains countOf delitem eq floordiv ge getitem gt iadd iand iconcat \
            ifloordiv ilshift imatmul imod imul index indexOf inv invert ior ipow irshift is_ is_not isub \
            itemgetter itruediv ixor le length_hint lshift lt matmul methodcaller mod mul ne neg not_ or_ pos \
            pow rshift setitem sub truediv truth xor",
        host_only: "",
    },
    Namespace {
        path: "math",
        known: "acos asin atan atan2 ceil copysign cos cosh degrees e exp fabs factorial floor fmod frexp gcd inf \
            isfinite isinf isnan isqrt ldexp log log10 log2 modf nan pi pow radians sin sinh sqrt tan tanh tau \
            trunc",
        host_only: "acosh asinh atanh comb dist erf erfc expm1 fsum gamma hypot isclose lcm lgamma log1p nextafter perm \
            prod remainder ulp",
    },
    Namespace {
        path: "sys",
        known: "exit set_int_max_str_digits setrecursionlimit stderr stdin stdout",
        host_only: "abiflags addaudithook api_version argv audit base_exec_prefix base_prefix breakpointhook \
            builtin_module_names byteorder call_tracing callstats copyright displayhook dont_write_bytecode \
            exc_info excepthook exec_prefix executable flags float_info float_repr_style get_asyncgen_hooks \
            get_coroutine_origin_tracking_depth get_coroutine_wrapper get_int_max_str_digits getallocatedblocks \
            getcheckinterval getdefaultencoding getdlopenflags getfilesystemencodeerrors getfilesystemencoding \
            getprofile getrecursionlimit getrefcount getsizeof getswitchinterval gettrace hash_info hexversion \
            implementation int_info intern is_finalizing maxsize maxunicode meta_path modules orig_argv path \
            path_hooks path_importer_cache platform platlibdir prefix pycache_prefix set_asyncgen_hooks \
            set_coroutine_origin_tracking_depth set_coroutine_wrapper setcheckinterval \
            setdlopenflags setprofile setswitchinterval settrace stdlib_module_names thread_info unraisablehook \
            version version_info warnoptions",
    },
    Namespace {
        path: "sys.stdin",
        known: "read readline",
        host_only: "buffer close closed detach encoding errors fileno flush isatty line_buffering mode name newlines \
            readable readlines reconfigure seek seekable tell truncate writable write write_through writelines",
    },
    Namespace {
        path: "sys.stdout",
        known: "flush write",
        host_only: "buffer close closed detach encoding errors fileno isatty line_buffering mode name newlines read \
            readable readline readlines reconfigure seek seekable tell truncate writable write_through \
            writelines",
    },
    Namespace {
        path: "sys.stderr",
        known: "flush write",
        host_only: "buffer close closed detach encoding errors fileno isatty line_buffering mode name newlines read \
            readable readline readlines reconfigure seek seekable tell truncate writable write_through \
            writelines",
    },
    Namespace {
        path: "functools",
        known: "partial reduce",
        host_only: "GenericAlias RLock WRAPPER_ASSIGNMENTS WRAPPER_UPDATES cache cached_property cmp_to_key \
            get_cache_token lru_cache namedtuple partialmethod recursive_repr singledispatch \
            singledispatchmethod total_ordering update_wrapper wraps",
    },
    Namespace {
        path: "itertools",
        known: "chain count islice product repeat",
        host_only: "accumulate combinations combinations_with_replacement compress cycle dropwhile filterfalse groupby \
            pairwise permutations starmap takewhile tee zip_longest",
    },
    Namespace { path: "object", known: "__init__", host_only: "" },
    Namespace {
        path: "int",
        known: "bit_length",
        host_only: "as_integer_ratio bit_count conjugate denominator from_bytes imag numerator real to_bytes",
    },
    Namespace { path: "float", known: "is_integer", host_only: "as_integer_ratio conjugate fromhex hex imag real" },
    Namespace {
        path: "str",
        known: "capitalize center count endswith find format index isalnum isalpha isdigit islower isspace isupper \
            join ljust lower lstrip partition replace rfind rindex rjust rpartition rsplit rstrip split \
            splitlines startswith strip title upper zfill",
        host_only: "casefold encode expandtabs format_map isascii isdecimal isidentifier isnumeric isprintable istitle \
            maketrans removeprefix removesuffix swapcase translate",
    },
    Namespace {
        path: "list",
        known: "append clear copy count extend index insert pop remove reverse sort",
        host_only: "",
    },
    Namespace { path: "tuple", known: "count index", host_only: "" },
    Namespace {
        path: "dict",
        known: "clear copy get items keys pop popitem setdefault update values",
        host_only: "fromkeys",
    },
    Namespace {
        path: "set",
        known: "add clear copy difference discard intersection isdisjoint issubset issuperset remove \
            symmetric_difference union update",
        host_only: "difference_update intersection_update pop symmetric_difference_update",
    },
    Namespace {
        path: "frozenset",
        known: "",
        host_only: "copy difference intersection isdisjoint issubset issuperset symmetric_difference union",
    },
    Namespace { path: "range", known: "", host_only: "count index start step stop" },
    Namespace { path: "slice", known: "", host_only: "indices start step stop" },
];
