//! What each kind of finding means. The examples are files beside this one, and a test checks
//! that each faulty one gets its finding and each repaired one is proved.

use std::fmt;

use kpl::finding::FindingKind;

pub struct Explanation {
    pub kind: FindingKind,
    /// The name of the kind, as in JSON.
    pub code: &'static str,
    pub title: &'static str,
    pub text: &'static str,
    /// The language of the examples.
    pub extension: &'static str,
    /// What both examples are verified with.
    pub flags: &'static [&'static str],
    pub faulty: &'static str,
    pub repaired: &'static str,
}

macro_rules! explanation {
    ($kind:ident, $code:literal, $extension:literal, $flags:expr, $title:literal, $text:literal) => {
        Explanation {
            kind: FindingKind::$kind,
            code: $code,
            title: $title,
            text: $text,
            extension: $extension,
            flags: &$flags,
            faulty: include_str!(concat!($code, ".bad.", $extension)),
            repaired: include_str!(concat!($code, ".ok.", $extension)),
        }
    };
}

pub static CODES: [Explanation; 13] = [
    explanation!(
        Race,
        "race",
        "wgsl",
        [],
        "Two threads touch one element with nothing to order them",
        "Two accesses race when different threads make them, one of them writes, they are not\n\
         both atomic, and no barrier for that memory lies between them. The result then depends\n\
         on the schedule. No barrier orders threads of different groups.\n\n\
         Put a barrier between the accesses, give each thread its own element, or use atomics.\n\
         If the host never launches the kernel as the report shows, say so with `requires`."
    ),
    explanation!(
        Divergence,
        "divergence",
        "wgsl",
        [],
        "Only some threads of a group reach a barrier",
        "All threads of a group must reach a barrier together, or none. Otherwise the device may\n\
         hang, or go on without ordering memory.\n\n\
         Move the barrier out of the condition, and guard the work instead of returning early."
    ),
    explanation!(
        Assertion,
        "assertion",
        "kpl",
        [],
        "An assertion or a loop invariant can be false",
        "An `assert` must hold in every thread for every input, and an `invariant` at every head\n\
         of its loop.\n\n\
         Mend the code or the claim, or rule the input out with `requires`."
    ),
    explanation!(
        OutOfBounds,
        "out-of-bounds",
        "kpl",
        ["--check", "bounds"],
        "An index lies outside its array",
        "An overrun of a fixed-size array that depends on no input is always reported. Other\n\
         indices are assumed to be in bounds, unless `--check bounds` asks for a proof.\n\n\
         Guard or clamp the index, or state the array's length with `--len` or `requires`."
    ),
    explanation!(
        Uninitialized,
        "uninitialized",
        "kpl",
        ["--check", "uninitialized"],
        "A read of memory that nothing has written",
        "In OpenCL C, CUDA and GLSL, shared and private memory start with any contents. KPL and\n\
         WGSL zero them, but reading a shared element that no thread wrote is usually a mistake\n\
         there too.\n\n\
         Write every element that is read later, with a barrier in between."
    ),
    explanation!(
        AtomicOrder,
        "atomic-order",
        "wgsl",
        ["--check", "atomic-order"],
        "An atomic store is unordered with another thread's atomic",
        "Atomics never race, but a store that resets an element can land after another thread's\n\
         update and erase it.\n\n\
         Put a barrier between the reset and the updates."
    ),
    explanation!(
        Unsequenced,
        "unsequenced",
        "cl",
        ["--check", "unsequenced", "--threads", "64", "--groups", "4"],
        "One expression writes an object and uses it again in no fixed order",
        "In OpenCL C and CUDA the operands of most operators are evaluated in any order. If one\n\
         writes an object that another reads or writes, the behaviour is undefined.\n\n\
         Split the expression into statements."
    ),
    explanation!(
        Unsupported,
        "unsupported",
        "cu",
        ["--threads", "64", "--groups", "4"],
        "The kernel does something that cannot be modelled",
        "Nothing is ever skipped, so a construct with no exact meaning here withholds the proof.\n\
         The verdict is `unknown`: the kernel may well be correct. A kernel on which the verifier\n\
         crashes or runs out of memory has this code too.\n\n\
         Write the marked construct another way, if need be under `#ifdef` with `-D`."
    ),
    explanation!(
        Timeout,
        "timeout",
        "kpl",
        ["--timeout", "2"],
        "Neither a proof nor a witness was found in time",
        "The verdict is `unknown`. The usual cause is an index or a claim that rests on hard\n\
         arithmetic, such as a hash or a product of unknown values.\n\n\
         Raise `--timeout`, or narrow the question: fix the launch, fix params with `--param`, or\n\
         bound them with `requires`. Atomics need no proof that their indices differ."
    ),
    explanation!(
        Invalid,
        "invalid",
        "kpl",
        [],
        "The input is unreadable or ill-formed",
        "The file cannot be read, has a syntax or type error, or has preconditions that\n\
         contradict each other, under which anything could be proved. A wrong command line,\n\
         configuration file or suppression comment has this code too. The verdict is `error`,\n\
         which no comment or baseline can accept."
    ),
    explanation!(
        Deadlock,
        "deadlock",
        "kpl",
        [],
        "Threads wait for each other for ever",
        "`explore` found a schedule after which some threads only spin, and nothing can release\n\
         them. No GPU promises to run one group while another waits for it.\n\n\
         Take locks in one order, and never make a group wait for another."
    ),
    explanation!(
        Livelock,
        "livelock",
        "kpl",
        [],
        "Threads can keep working for ever without finishing",
        "`explore` found a cycle of steps in which every thread gets its turn and memory keeps\n\
         changing, yet the kernel does not end.\n\n\
         Break the symmetry, so that one thread always wins."
    ),
    explanation!(
        Property,
        "property",
        "kpl",
        ["--finally", "total[0] == 2"],
        "A stated property of global memory fails",
        "`explore` found a schedule that breaks an `--always`, `--eventually` or `--finally`\n\
         expression. The report lists its steps.\n\n\
         A common cause is an update that is split into an atomic load and an atomic store."
    ),
];

pub fn find(code: &str) -> Option<&'static Explanation> {
    CODES.iter().find(|explanation| explanation.code == code)
}

impl Explanation {
    /// The subcommand that reports it.
    pub fn subcommand(&self) -> &'static str {
        match self.kind {
            FindingKind::Deadlock | FindingKind::Livelock | FindingKind::Property => "explore",
            _ => "verify",
        }
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{}: {}\n\n{}", self.code, self.title, self.text)?;
        let quoted = |flag: &&str| match flag.contains(' ') {
            true => format!(" '{flag}'"),
            false => format!(" {flag}"),
        };
        let flags: String = self.flags.iter().map(quoted).collect();
        let command = format!("kplverify {} example.{}{flags}", self.subcommand(), self.extension);
        for (heading, source) in [("Faulty", self.faulty), ("Repaired", self.repaired)] {
            writeln!(f, "\n{heading} (`{command}`):\n")?;
            for line in source.lines() {
                writeln!(f, "{}", format!("    {line}").trim_end())?;
            }
        }
        Ok(())
    }
}
