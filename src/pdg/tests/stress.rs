//! Damaged, deep and huge C, through all that reads C.

use super::{Fixture, fixture};
use crate::confirm::changes;
use crate::location::Location;
use crate::pdg::Request;
use crate::testing::{fuzz, samples};

const FIRST: &str = "int first(void) {\n int a = 1; // @a\n return a; // @end\n}\n";

/// Parses, slices and changes the text, which must not harm the function before it.
fn analyse(text: &str) -> Fixture {
    let text = format!("{FIRST}{text}");
    let fixture = fixture(&text);
    let lines = (1..=text.lines().count() as u32).map(|line| Location::new("main.c", line));
    let covered = lines.clone().filter(|at| at.line % 5 > 0).collect();
    fixture.pdg.slices(&[Request { covered: &covered, from: Vec::new(), and_outputs: true }]);
    lines.take(200).for_each(|at| drop(fixture.pdg.predecessors(&at)));
    for site in changes::sites(&text, changes::Purpose::Changing(&[], &[]), |line| line < 40) {
        site.changes.iter().for_each(|change| drop(change.apply(&text, site.bytes.clone())));
    }
    fixture
}

#[test]
fn fuzzed_c_leaves_the_function_before_it_whole() {
    fuzz(&samples("{tests/slices/*.c,src/pdg/tests/dialects.rs}"), |bytes| {
        let text = crate::text::decode(bytes).replace("// @", "//").replace("//- ", "");
        let fixture = analyse(&text);
        let causes = fixture.pdg.predecessors(fixture.at("end"));
        assert!(causes.iter().any(|cause| cause.on == *fixture.at("a")));
    });
}

/// Each has what comes first, what repeats, the middle, what repeats after it, and the end.
const SHAPES: &[[&str; 5]] = &[
    ["int f(int x) { return ", "(", "x", ")", "; }"],
    ["int f(int x) { return ", "-!", "x", "", "; }"],
    ["int f(int x) { return ", "x + ", "x", "", "; }"],
    ["int f(int x) { return ", "x && ", "x", "", "; }"],
    ["int f(int x) { return ", "x ? 1 : ", "x", "", "; }"],
    ["int f(int x) { return ", "x = ", "x", "", "; }"],
    ["int f(int x) { return ", "x, ", "x", "", "; }"],
    ["int f(int x) { return ", "f(", "x", ")", "; }"],
    ["int f(int x) { return ", "(int)", "x", "", "; }"],
    ["int f(int x) { return ", "({", "x", ";})", "; }"],
    ["int f(int *x) { return ", "*", "x", "[0]", "; }"],
    ["int f(struct s *x) { return ", "", "x", "->next", "; }"],
    ["void f(int x) ", "{", "x++;", "}", ""],
    ["void f(int x) { ", "if (x)\n", "x++;", "", "}"],
    ["void f(int x) { ", "if (x) x++; else\n", "x--;", "", "}"],
    ["void f(int x) { ", "while (x) {\n", "x--;", "}", "}"],
    ["void f(int x) { switch (x) { ", "case 1:\n", "x--;", "", "} }"],
    ["void f(int x) { ", "x++;\n", "", "", "}"],
    ["int ", "(*", "p", ")", ";"],
    ["int ", "*", "p", "[1]", ";"],
    ["int t[] = ", "{", "1", "}", ";"],
    ["int t[] = {", "1,\n", "", "", "};"],
    ["", "struct {", "int x;", "} m;", ""],
    ["", "#if A\n", "int x;\n", "#endif\n", ""],
    ["#if A\n", "#elif B\nint x;\n", "", "", "#endif\n"],
    ["#if ", "(!", "1", ")", "\n#endif\n"],
    ["#if ", "1 ? 1 : ", "1", "", "\n#endif\n"],
    ["#define M(a) a\nint x = ", "M(", "1", ")", ";"],
    ["", "#include \"main.c\"\n", "", "", ""],
    ["", "{([", "", "", ""],
];

/// Well past every limit on nesting.
const REPEATS: usize = 2000;

#[test]
fn deep_and_long_c_fits_in_the_stack() {
    let all = || {
        for [first, before, middle, after, end] in SHAPES {
            let [before, after] = [before, after].map(|part| part.repeat(REPEATS));
            analyse(&format!("{first}{before}{middle}{after}{end}")).data(&[("end", "a")]);
        }
    };
    let thread = std::thread::Builder::new().stack_size(crate::threads::STACK_SIZE).spawn(all);
    thread.unwrap().join().unwrap();
}

#[test]
fn a_variable_with_many_writes_and_reads_needs_few_edges() {
    let count = 10 * crate::pdg::data::MOST_LISTED;
    let body = "if (x > 1)\n x += 2;\n".repeat(count);
    let text = format!(
        "int f(int x) {{\n x = 1; // @lost\n x = 2; // @first\n{body} return x; // @end\n}}\n"
    );
    let fixture = fixture(&text);
    assert!(fixture.pdg.graph.edge_count() < 30 * count);
    fixture.data(&[("end", "first")]);
    let covered = (1..=fixture.at("end").line).map(|line| Location::new("main.c", line)).collect();
    let from = vec![fixture.at("end").clone()];
    let slice = fixture.pdg.slices(&[Request { covered: &covered, from, and_outputs: false }]);
    assert_eq!(fixture.named(slice[0].lines.locations()), "end first");
}
