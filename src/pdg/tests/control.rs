use super::fixture;

#[test]
fn branches_decide_their_arms_and_not_what_follows() {
    fixture(
        "void f(int a, int b) {
            if (a) {      // @outer
                if (b)    // @inner
                    x();  // @x
            } else
                y();      // @y
            z();          // @z
        }",
    )
    .control(&[("inner", "outer"), ("x", "inner"), ("y", "outer"), ("z", "")]);
}

#[test]
fn break_and_continue_make_the_rest_of_a_loop_conditional() {
    fixture(
        "void f(int n) {
            while (n--) {     // @loop
                if (p())      // @skip
                    continue;
                if (q())      // @stop
                    break;
                work();       // @work
            }
            done();           // @done
        }",
    )
    .control(&[
        ("skip", "loop"),
        ("stop", "skip"),
        ("work", "stop"),
        ("loop", "skip stop"),
        ("done", ""),
    ]);
}

#[test]
fn a_case_runs_by_its_label_or_by_falling_through() {
    fixture(
        "int f(int k, int x) {
            switch (k) {   // @switch
            case 1:
                x = 1;     // @one
                if (p())   // @leave
                    break;
            case 2:
                use(x);    // @two
                break;
            default:
                x = 3;     // @other
            }
            return x;      // @end
        }",
    )
    .control(&[("one", "switch"), ("two", "leave switch"), ("other", "switch"), ("end", "")])
    .data(&[("two", "one"), ("end", "one other")]);
}

#[test]
fn goto_and_early_return_skip_code() {
    fixture(
        "int f(int a) {
            if (a < 0)      // @early
                return 0;
        again:
            if (a > 9)      // @jump
                goto out;
            a++;            // @step
            goto again;
        out:
            return a;       // @end
        }",
    )
    .control(&[("jump", "early"), ("step", "jump"), ("end", "early")])
    .data(&[("jump", "step")]);
}

#[test]
fn calls_that_never_return_end_the_function() {
    fixture(
        r#"void fatal(void) __attribute__((noreturn));
        static void die(void) { puts("no"); exit(1); }
        static void warn_only(int a) { if (a) exit(1); }
        void f(int a) {
            int x = 0;          // @x
            if (a == 1) {       // @exits
                x = 1;          // @lost
                abort();
            }
            if (a == 2) die();  // @dies
            if (a == 3) fatal();  // @declared
            if (a == 4) warn_only(a);  // @warns
            use(x);             // @use
        }"#,
    )
    .control(&[("dies", "exits"), ("declared", "dies"), ("warns", "declared"), ("use", "declared")])
    .data(&[("use", "x")]);
}

#[test]
fn short_circuit_operands_decide_one_another() {
    fixture(
        "int f(int a, int x) {
            x = 0;              // @zero
            if (a &&            // @left
                (x = g()))      // @right
                hit();          // @hit
            a = x               // @test
                ? yes()         // @yes
                : 0;
            return a;
        }",
    )
    .control(&[("right", "left"), ("hit", "right"), ("yes", "test")])
    .data(&[("test", "right yes zero")]);
}

#[test]
fn endless_loops_and_do_while_have_dependences() {
    fixture(
        "void f(int n) {
            do {
                n--;        // @body
            } while (n);    // @again
            for (;;) {
                if (p())    // @poll
                    n++;    // @count
                tick(n);    // @tick
            }
        }",
    )
    .control(&[("body", "again"), ("count", "poll"), ("tick", "")])
    .data(&[("tick", "body count")]);
}

#[test]
fn calls_decide_the_callee_and_respect_static() {
    fixture(
        "static void helper(void) {
            a();            // @own
        }
        void f(void) {
            helper();       // @call
            shared();       // @far
        }
        //- other.c
        static void helper(void) {
            b();            // @foreign
        }
        void shared(void) {
            c();            // @shared
        }",
    )
    .control(&[("own", "call"), ("foreign", ""), ("shared", "far")]);
}

#[test]
fn pointers_and_callbacks_reach_functions_whose_address_is_taken() {
    fixture(
        "int twice(int x) {
            return 2 * x;   // @twice
        }
        int never(int x) {
            return x;       // @never
        }
        int order(const void *a, const void *b) {
            return a < b;   // @order
        }
        struct { int (*run)(int); } table[] = { { twice } };
        int f(int *v) {
            qsort(v, 3, 4, order);     // @sort
            return table[0].run(1);    // @indirect
        }",
    )
    .control(&[("twice", "indirect"), ("never", ""), ("order", "sort")])
    .data(&[("indirect", "twice")]);
}

#[test]
fn a_pointer_reaches_only_functions_that_fit_its_arguments() {
    fixture(
        "void text_first(char *s, int n) {
            use(s);           // @fits
        }
        void size_first(int n, char *s) {
            use(s);           // @clashes
        }
        void *all[] = { text_first, size_first };
        void f(void (*emit)(char *, int), char *text, int size) {
            emit(text, size); // @call
        }",
    )
    .control(&[("fits", "call"), ("clashes", "")]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_line_that_only_jumps_is_told_from_one_that_does_something() {
    let fixture = fixture(
        "int f(int x) { // @header
            while (1) { // @forever
                if (x--) // @test
                    break; // @break
                x++; // @step
            } // @brace
        }",
    );
    let jumps = fixture.names.keys().filter(|at| fixture.pdg.only_jumps(at));
    assert_eq!(fixture.named(jumps.cloned()), "brace break forever");
}
