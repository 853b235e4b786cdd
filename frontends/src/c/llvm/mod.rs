//! The part of LLVM IR that clang emits without optimisation, read from its text.
//!
//! Invariant: an instruction that cannot be read is kept as [`Op::Unknown`], never dropped.

mod debug;
mod instruction;
mod line;
mod module;
mod types;

use std::ops::Range;

pub(super) use debug::{Location, Metadata, MetadataId};
use kpl::ir::BinaryOp;
use rustc_hash::FxHashMap;
pub(super) use types::Type;

/// An instruction's position in its function, which also names its result.
pub(super) type Register = usize;
pub(super) type BlockId = usize;
/// A function's position in its module.
pub(super) type FunctionId = usize;

pub(super) struct Module<'t> {
    pub globals: FxHashMap<&'t str, Global<'t>>,
    pub functions: Vec<Function<'t>>,
    pub function_ids: FxHashMap<&'t str, FunctionId>,
    /// The functions that are named other than as the callee of a call.
    pub address_taken: Vec<FunctionId>,
    pub metadata: Metadata<'t>,
}

pub(super) struct Global<'t> {
    pub ty: Type,
    pub address_space: u32,
    pub constant: bool,
    /// `None` if it is defined elsewhere.
    pub initializer: Option<Operand<'t>>,
    pub debug: Option<MetadataId>,
}

pub(super) struct Function<'t> {
    pub symbol: &'t str,
    pub result: Type,
    pub is_kernel: bool,
    /// The first so many instructions stand for the parameters.
    pub parameters: usize,
    pub instructions: Vec<Instruction<'t>>,
    /// In the order of the source. Empty if the function is only declared.
    pub blocks: Vec<BasicBlock<'t>>,
    pub debug: Option<MetadataId>,
    pub required_threads: Option<MetadataId>,
    pub required_subgroup_size: Option<MetadataId>,
}

pub(super) struct BasicBlock<'t> {
    pub name: &'t str,
    /// The last is the terminator.
    pub instructions: Range<Register>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Instruction<'t> {
    pub op: Op<'t>,
    /// The type of the result.
    pub ty: Type,
    pub operands: Vec<Operand<'t>>,
    pub location: Option<MetadataId>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Operand<'t> {
    pub ty: Type,
    pub term: Term<'t>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Term<'t> {
    Register(Register),
    /// A global variable or a function.
    Symbol(&'t str),
    /// An integer or a float.
    Bits(u64),
    Zero,
    Undefined,
    Aggregate(Vec<Operand<'t>>),
    Expression(Box<Instruction<'t>>),
}

/// How an operation reads its integer operands, which have no sign of their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sign {
    Signed,
    Unsigned,
    Either,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cast {
    /// Keeps the number as far as it fits. The sign is that of its integers.
    Number(Sign),
    Bits,
    PointerToInteger,
    IntegerToPointer,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Op<'t> {
    Parameter {
        name: &'t str,
        address_space: u32,
        /// The type of a struct that is passed as a pointer to the caller's copy.
        by_value: Option<Type>,
    },
    Allocate(Type),
    /// The source declares the variable at the operand.
    Declare(MetadataId),
    Load,
    /// The value, then the pointer.
    Store,
    /// `getelementptr` over this type: the pointer, then the indices.
    Offset(Type),
    Binary(BinaryOp, Sign),
    /// Whether it holds when the first operand is less, equal, greater and unordered.
    FloatCompare([bool; 4]),
    Negate,
    Cast(Cast),
    Select,
    /// The block from which each operand comes.
    Phi(Vec<BlockId>),
    /// The callee, then the arguments.
    Call,
    ExtractElement,
    InsertElement,
    Shuffle(Vec<Option<usize>>),
    ExtractValue(Vec<usize>),
    InsertValue(Vec<usize>),
    /// A fence, which keeps no two threads from racing, or a note for the debugger.
    Nothing,
    /// With an operand, to the first target if it is true and else to the second.
    Branch(Vec<BlockId>),
    /// The default target, then one for each operand after the first.
    Switch(Vec<BlockId>),
    Return,
    Unreachable,
    /// Described for the user.
    Unknown(String),
}

impl Operand<'_> {
    pub fn register(&self) -> Option<Register> {
        match self.term {
            Term::Register(register) => Some(register),
            _ => None,
        }
    }
}

impl<'t> Instruction<'t> {
    /// The pointer that a load or a store goes through.
    pub fn address(&self) -> Option<&Operand<'t>> {
        matches!(self.op, Op::Load | Op::Store).then(|| self.operands.last())?
    }
}

impl Function<'_> {
    /// Whether these arguments have the types of its parameters.
    pub fn takes(&self, arguments: &[Operand<'_>]) -> bool {
        let parameters = self.instructions[..self.parameters].iter();
        parameters.map(|parameter| &parameter.ty).eq(arguments.iter().map(|argument| &argument.ty))
    }

    pub fn terminator(&self, block: BlockId) -> Register {
        self.blocks[block].instructions.end - 1
    }

    pub fn successors(&self, block: BlockId) -> &[BlockId] {
        match &self.instructions[self.terminator(block)].op {
            Op::Branch(targets) | Op::Switch(targets) => targets,
            _ => &[],
        }
    }

    /// A parameter counts as part of the first block.
    pub fn block_of(&self, register: Register) -> BlockId {
        self.blocks.partition_point(|block| block.instructions.end <= register)
    }

    pub fn phis(&self, block: BlockId) -> impl Iterator<Item = Register> {
        let is_phi = |&register: &Register| matches!(self.instructions[register].op, Op::Phi(_));
        self.blocks[block].instructions.clone().take_while(is_phi)
    }
}
