//! Writes a C program whose tests have coverage like a real suite's: all share a core and some
//! helpers, those of one command share more, and the argument decides the rest.

use std::collections::BTreeMap;
use std::fmt::Write;

use fastrand::Rng;

/// The one wrong line, and what it should be.
pub const FAULT: [&str; 2] = ["value = value * 3 + 1;", "value = value * 3 + 2;"];
pub const COMMANDS: usize = 100;

const FUNCTIONS_IN_MODULE: usize = 15;
const LINES_IN_MODULE: usize = 500;
const HELPERS: usize = 24;
const MEMBERS: usize = 32;

/// From 0.
pub fn fault_line(text: &str) -> usize {
    text.lines().take_while(|line| line.trim() != FAULT[0]).count()
}

/// Each file's name and text, about `lines` in all. A test enters `share` of the modules.
pub fn files(lines: usize, share: f64) -> BTreeMap<String, String> {
    let modules = lines / LINES_IN_MODULE;
    let mut files = BTreeMap::new();
    for module in 0..modules {
        let name = format!("src/area_{}/module_{module}.c", module / 20);
        files.insert(name, Module::write(module));
    }
    let mut header = String::from("#include <stdio.h>\n#include <stdlib.h>\n\n");
    header += "#define MIX(a, b) ((a) * 31u + (b))\n\nstruct state {\n    unsigned depth;\n";
    (0..MEMBERS).for_each(|member| _ = writeln!(header, "    unsigned member_{member};"));
    header += "};\n\n";
    let mut helpers = String::from("#include \"common.h\"\n");
    for helper in 0..HELPERS {
        let signature = format!("unsigned helper_{helper}(unsigned a, unsigned b)");
        _ = writeln!(header, "{signature};");
        _ = writeln!(helpers, "\n{signature} {{\n    if (a % {} == 0)", helper + 2);
        _ = writeln!(helpers, "        return b;\n    return MIX(a, b) >> {};\n}}", helper % 5);
    }
    files.insert("src/main.c".to_owned(), main_file(modules, share));
    files.extend([("src/common.h".to_owned(), header), ("src/helpers.c".to_owned(), helpers)]);
    files
}

fn signature(module: usize, function: usize) -> String {
    format!("unsigned m{module}_f{function}(struct state *s, unsigned key, unsigned value)")
}

fn main_file(modules: usize, share: f64) -> String {
    let mut random = Rng::with_seed(0);
    let entered = (modules as f64 * share).ceil() as usize;
    let core = entered.div_ceil(3);
    let mut text = String::from("#include \"common.h\"\n\n");
    (0..modules).for_each(|module| _ = writeln!(text, "{};", signature(module, 0)));
    text += "\ntypedef unsigned step(struct state *, unsigned, unsigned);\n";
    let call = |module| format!("    value = m{module}_f0(s, key, value);\n");
    let mut function = |name: String, body: String| {
        _ = writeln!(
            text,
            "\nstatic unsigned {name}(struct state *s, unsigned key, unsigned value) {{"
        );
        _ = writeln!(text, "{body}    return value;\n}}");
    };
    function("start".to_owned(), (0..core).map(call).collect());
    for command in 0..COMMANDS {
        // Low modules are the libraries that many commands use.
        let mut popular = || core + (random.f64().powf(1.5) * (modules - core) as f64) as usize;
        function(format!("command_{command}"), (core..entered).map(|_| call(popular())).collect());
    }
    text += "\nstatic step *commands[] = {\n";
    (0..COMMANDS).for_each(|command| _ = writeln!(text, "    command_{command},"));
    text + "};\n\nint main(int argc, char **argv) {
    static struct state state;
    unsigned key = argc > 2 ? (unsigned)atol(argv[2]) : 0;
    unsigned value = start(&state, key, key);
    value = MIX(value, commands[atoi(argv[1])](&state, key, value));
    printf(\"%u\\n\", value);
    return 0;
}\n"
}

struct Module {
    number: usize,
    random: Rng,
    text: String,
    /// What the function being written has yet to call.
    callees: Vec<String>,
}

impl Module {
    fn write(number: usize) -> String {
        let random = Rng::with_seed(number as u64);
        let mut module = Self { number, random, text: String::new(), callees: Vec::new() };
        module
            .line(0, "#include \"common.h\"\n\nstatic unsigned calls;\nstatic unsigned table[8];");
        (0..FUNCTIONS_IN_MODULE).rev().for_each(|function| module.function(function));
        module.text
    }

    fn line(&mut self, depth: usize, text: &str) {
        _ = writeln!(self.text, "{}{text}", "    ".repeat(depth));
    }

    fn function(&mut self, function: usize) {
        let callees = (2 * function + 1..=2 * function + 2).filter(|&it| it < FUNCTIONS_IN_MODULE);
        self.callees = callees.map(|callee| format!("m{}_f{callee}", self.number)).collect();
        let storage = if function > 0 { "static " } else { "" };
        self.line(0, &format!("\n{storage}{} {{", signature(self.number, function)));
        self.line(1, "unsigned a = key >> 3;\n    unsigned b = value;");
        let start = self.text.lines().count();
        while self.text.lines().count() - start < 24 || !self.callees.is_empty() {
            self.statement(1);
        }
        if (self.number, function) == (0, 0) {
            self.line(1, &format!("if (key % 97 == 5)\n        {}", FAULT[0]));
        }
        self.line(1, "return MIX(value, b);\n}");
    }

    fn variable(&mut self) -> &'static str {
        ["a", "b"][self.random.usize(..2)]
    }

    fn operand(&mut self) -> String {
        match self.random.usize(..12) {
            0 => format!("s->member_{}", self.random.usize(..MEMBERS)),
            1 => format!("table[{}]", self.random.usize(..8)),
            2..6 => self.random.usize(1..100).to_string(),
            _ => self.variable().to_owned(),
        }
    }

    fn condition(&mut self) -> String {
        let (shift, bound) = (self.random.usize(..12), self.random.usize(1..7));
        match self.random.usize(..6) {
            0 => format!("{} % 8 < {bound}", self.variable()),
            1 => format!("(key >> {shift} & 1) && a % 8 != {bound}"),
            _ => format!("(key >> {shift} & 7) < {bound}"),
        }
    }

    fn block(&mut self, depth: usize, head: &str) {
        self.line(depth, &format!("{head} {{"));
        (0..self.random.usize(1..5)).for_each(|_| self.statement(depth + 1));
        self.line(depth, "}");
    }

    fn statement(&mut self, depth: usize) {
        let (target, left, right) = (self.variable(), self.operand(), self.operand());
        let condition = self.condition();
        let text = match self.random.usize(if depth < 3 { 0 } else { 20 }..100) {
            0..12 => return self.block(depth, &format!("if ({condition})")),
            12..18 => {
                self.block(depth, &format!("if ({condition})"));
                return self.block(depth, "else");
            }
            18..20 => {
                self.line(depth, "if (s->depth > 1000) {");
                self.line(depth + 1, "fprintf(stderr, \"too deep at %u\\n\", key);");
                self.line(depth + 1, "return 0;");
                "}".to_owned()
            }
            20..25 => {
                self.line(depth, "for (unsigned i = 0; i < (key & 3); i++)");
                format!("    table[i] += {left};")
            }
            25..38 if let Some(callee) = self.callees.pop() => {
                format!("{target} = {callee}(s, key, {left});")
            }
            38..44 => {
                format!("{target} = helper_{}({left}, {right});", self.random.usize(..HELPERS))
            }
            44..47 => format!("s->member_{} = {left};", self.random.usize(..MEMBERS)),
            47..50 => "calls++;".to_owned(),
            50..60 => format!("{target} = MIX({left}, {right});"),
            _ => format!("{target} += {left} ^ {right};"),
        };
        self.line(depth, &text);
    }
}
