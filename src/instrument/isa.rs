//! The few instructions that differ between processors.
//!
//! A probe can land between any two instructions, so it keeps every register and flag.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Isa {
    X86_64,
    Aarch64,
}

impl Isa {
    /// Told from the compiled runtime, so that it is the compiler's target and not the host.
    pub fn of_runtime(assembly: &str) -> Self {
        if assembly.contains("%rip") { Self::X86_64 } else { Self::Aarch64 }
    }

    /// The largest page that a kernel for it uses.
    pub fn page_size(self) -> usize {
        match self {
            Self::X86_64 => 4096,
            Self::Aarch64 => 65536,
        }
    }

    pub fn mark_hit(self, probe: usize) -> String {
        match self {
            Self::X86_64 => format!("\tmovb $1, inforence_hits+{probe}(%rip)\n"),
            Self::Aarch64 => {
                aarch64_store("strb", &format!("inforence_hits+{probe}"), "\tmov w17, #1\n")
            }
        }
    }

    pub fn mark_last(self, line_id: u32) -> String {
        match self {
            Self::X86_64 => format!("\tmovl ${line_id}, inforence_last(%rip)\n"),
            Self::Aarch64 => {
                let load = format!(
                    "\tmov w17, #{}\n\tmovk w17, #{}, lsl #16\n",
                    line_id & 0xffff,
                    line_id >> 16
                );
                aarch64_store("str", "inforence_last", &load)
            }
        }
    }

    pub fn jump(self, label: &str) -> String {
        match self {
            Self::X86_64 => format!("\tjmp {label}\n"),
            Self::Aarch64 => format!("\tb {label}\n"),
        }
    }

    pub fn is_call(self, mnemonic: &str) -> bool {
        matches!((self, mnemonic), (Self::X86_64, "call" | "callq") | (Self::Aarch64, "bl" | "blr"))
    }

    pub fn is_conditional_jump(self, mnemonic: &str) -> bool {
        match self {
            Self::X86_64 => mnemonic.starts_with('j') && !mnemonic.starts_with("jmp"),
            Self::Aarch64 => {
                ["cbz", "cbnz", "tbz", "tbnz"].contains(&mnemonic)
                    || ["bvs", "bvc", "b.vs", "b.vc"].contains(&mnemonic)
                    || (mnemonic != "cset" && self.condition(mnemonic, "").is_some())
            }
        }
    }

    /// The condition on the flags that an instruction jumps on, or turns into a value.
    pub fn condition<'a>(self, mnemonic: &'a str, operands: &'a str) -> Option<&'a str> {
        let condition = match self {
            Self::X86_64 => mnemonic.strip_prefix('j').or(mnemonic.strip_prefix("set"))?,
            Self::Aarch64 if mnemonic == "cset" => operands.split([',', ' ']).nth(2)?,
            Self::Aarch64 => mnemonic.strip_prefix('b')?.trim_start_matches('.'),
        };
        (["e", "ne", "s", "ns", "eq"].contains(&condition) || self.orders(condition))
            .then_some(condition)
    }

    /// Whether the condition asks which of two values is larger.
    pub fn orders(self, condition: &str) -> bool {
        match self {
            Self::X86_64 => {
                let plain = condition.strip_prefix('n').unwrap_or(condition);
                ["l", "le", "g", "ge", "b", "be", "a", "ae"].contains(&plain)
            }
            Self::Aarch64 => {
                ["cs", "hs", "cc", "lo", "mi", "pl", "hi", "ls", "ge", "lt", "gt", "le"]
                    .contains(&condition)
            }
        }
    }

    /// The label follows.
    pub fn jump_if(self, condition: &str) -> String {
        match self {
            Self::X86_64 => format!("\tj{condition} "),
            Self::Aarch64 => format!("\tb.{condition} "),
        }
    }

    pub fn is_return(self, mnemonic: &str) -> bool {
        matches!(mnemonic, "ret" | "retq")
    }

    /// Calls the runtime's `inforence_wait` at a function's entry or return, keeping every
    /// register that can hold an argument or a result. On x86-64, where alone there is a tracer to
    /// spare, the runtime can make the function return instead.
    pub fn wait(self, place: &str) -> String {
        let each = |registers: &[&str], instruction: &dyn Fn(usize, &str) -> String| -> String {
            registers
                .iter()
                .enumerate()
                .map(|(index, register)| instruction(index, register) + "\n")
                .collect()
        };
        match self {
            Self::X86_64 => {
                let registers = [
                    "xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "rax", "rdi",
                    "rsi", "rdx", "rcx", "r8", "r9", "r10",
                ];
                let mnemonic = |index| if index < 8 { "movups" } else { "movq" };
                let save = each(&registers, &|index, register| {
                    format!("\t{} %{register}, {}(%rsp)", mnemonic(index), 16 * index)
                });
                let restore = each(&registers, &|index, register| {
                    format!("\t{} {}(%rsp), %{register}", mnemonic(index), 16 * index)
                });
                format!(
                    "\tsubq $264, %rsp\n{save}\tleaq {place}(%rip), %rdi\n\tmovq %rax, %rsi\n\tcall inforence_wait\n\
                     \ttestl %eax, %eax\n\tjs {place}_on\n\tmovl %eax, %eax\n\taddq $264, %rsp\n\tret\n{place}_on:\n{restore}\taddq $264, %rsp\n"
                )
            }
            Self::Aarch64 => {
                let pairs = [
                    "q0, q1", "q2, q3", "q4, q5", "q6, q7", "x0, x1", "x2, x3", "x4, x5", "x6, x7",
                    "x8, x30",
                ];
                let [save, restore] = ["stp", "ldp"].map(|mnemonic| {
                    each(&pairs, &|index, pair| {
                        format!("\t{mnemonic} {pair}, [sp, #{}]", 32 * index)
                    })
                });
                format!(
                    "\tsub sp, sp, #288\n{save}\tmov x1, x0\n\tadrp x0, {place}\n\tadd x0, x0, #:lo12:{place}\n\tbl inforence_wait\n{restore}\tadd sp, sp, #288\n"
                )
            }
        }
    }
}

fn aarch64_store(store: &str, address: &str, load_w17: &str) -> String {
    format!(
        "\tstp x16, x17, [sp, #-16]!\n\tadrp x16, {address}\n{load_w17}\t{store} w17, [x16, #:lo12:{address}]\n\tldp x16, x17, [sp], #16\n"
    )
}
