//! How a function uses its registers and variables, so that the lowering need not copy them.

use kpl::ir::BinaryOp;

use super::llvm::{BlockId, Function, Instruction, MetadataId, Op, Register, Term, Type};

/// A set of a vector's lanes.
pub(super) type Lanes = u64;

pub(super) struct Usage<'f> {
    function: &'f Function<'f>,
    users: Vec<Vec<Register>>,
    /// The immediate dominator of each block that a forward jump reaches.
    dominators: Vec<Option<BlockId>>,
    /// The last instruction that evaluates a register's value, or one computed from it.
    last_use: Vec<Register>,
    /// The lanes of each result that are used, and for a store those that it changes.
    pub lanes: Vec<Lanes>,
}

impl<'f> Usage<'f> {
    pub fn new(function: &'f Function<'f>) -> Self {
        let count = function.instructions.len();
        let mut usage = Self {
            function,
            users: vec![Vec::new(); count],
            dominators: vec![None; function.blocks.len()],
            last_use: (0..count).collect(),
            lanes: vec![0; count],
        };
        for (user, instruction) in function.instructions.iter().enumerate() {
            for used in instruction.operands.iter().filter_map(|operand| operand.register()) {
                usage.users[used].push(user);
            }
        }
        // In a structured function, a backward jump changes no dominator.
        for block in 0..function.blocks.len() {
            if block == 0 || usage.dominators[block].is_some() {
                for &target in function.successors(block).iter().filter(|&&target| target > block) {
                    let so_far = usage.dominators[target].unwrap_or(block);
                    usage.dominators[target] = Some(usage.common_dominator(so_far, block));
                }
            }
        }
        for user in (0..count).rev() {
            usage.note_uses(user);
        }
        usage
    }

    pub fn common_dominator(&self, mut first: BlockId, mut second: BlockId) -> BlockId {
        while first != second {
            let later = if first > second { &mut first } else { &mut second };
            *later = self.dominators[*later].unwrap_or(0);
        }
        first
    }

    fn dominates(&self, first: Register, second: Register) -> bool {
        let block = self.function.block_of(first);
        first <= second && self.common_dominator(block, self.function.block_of(second)) == block
    }

    fn note_uses(&mut self, user: Register) {
        let instruction = &self.function.instructions[user];
        if instruction.op == Op::Store {
            self.lanes[user] = self.changed_lanes(user);
        } else if self.users[user].is_empty() {
            self.lanes[user] = Lanes::MAX;
        }
        for (position, operand) in instruction.operands.iter().enumerate() {
            let Some(used) = operand.register() else { continue };
            let evaluated = match &instruction.op {
                Op::Phi(blocks) => self.function.terminator(blocks[position]),
                Op::Load => user,
                _ => self.last_use[user],
            };
            self.last_use[used] = self.last_use[used].max(evaluated);
            self.lanes[used] |= match (&instruction.op, position) {
                (Op::Store, 0) => self.lanes[user],
                (Op::ExtractElement, 0) => constant_lane(instruction).map_or(!0, |lane| 1 << lane),
                (Op::InsertElement, 0) => {
                    self.lanes[user] & !constant_lane(instruction).map_or(0, |lane| 1 << lane)
                }
                (Op::Shuffle(_), _) => (0..64)
                    .filter(|lane| self.lanes[user] >> lane & 1 == 1)
                    .filter_map(|lane| shuffle_source(instruction, lane))
                    .filter(|&(side, _)| side == position)
                    .fold(0, |lanes, (_, lane)| lanes | 1 << (lane % 64)),
                _ => Lanes::MAX,
            };
        }
    }

    /// clang assigns to some lanes by loading the vector and storing all of it back.
    fn changed_lanes(&self, store: Register) -> Lanes {
        let instructions = &self.function.instructions;
        let [value, pointer] = instructions[store].operands.as_slice() else { return !0 };
        let (Type::Vector(_, count @ ..64), Some(merged)) = (&value.ty, value.register()) else {
            return !0;
        };
        let merge = &instructions[merged];
        let is_old_value = |load: Register| {
            instructions[load].op == Op::Load
                && instructions[load].address() == Some(pointer)
                && instructions[load].location == instructions[store].location
                && (load..store).all(|between| !self.may_write(between))
        };
        if !merge.operands.first().and_then(|old| old.register()).is_some_and(is_old_value) {
            return !0;
        }
        match merge.op {
            Op::InsertElement => constant_lane(merge).map_or(!0, |lane| 1 << lane),
            Op::Shuffle(_) if merge.operands[1].term != Term::Undefined => {
                let changed = |&lane: &usize| shuffle_source(merge, lane) != Some((0, lane));
                (0..*count as usize).filter(changed).map(|lane| 1 << lane).sum()
            }
            _ => !0,
        }
    }

    /// Whether a load is only clang's way of assigning to a bit field or to a variable lane.
    pub fn is_written_back(&self, load: Register) -> bool {
        let instructions = &self.function.instructions;
        let only_user = |&register: &Register| match self.users[register].as_slice() {
            &[user] if instructions[user].location == instructions[load].location => Some(user),
            _ => None,
        };
        let chain = std::iter::successors(only_user(&load), only_user).take(3);
        let steps: Vec<_> = chain.map(|step| &instructions[step]).collect();
        let stores = |step: &Instruction<'_>| {
            step.op == Op::Store && step.address() == instructions[load].address()
        };
        match *steps.as_slice() {
            [insert, store] => {
                insert.op == Op::InsertElement && constant_lane(insert).is_none() && stores(store)
            }
            [clear, set, store] => {
                matches!(
                    (&clear.op, &set.op),
                    (Op::Binary(BinaryOp::And, _), Op::Binary(BinaryOp::Or, _))
                ) && stores(store)
            }
            _ => false,
        }
    }

    fn may_write(&self, register: Register) -> bool {
        matches!(self.function.instructions[register].op, Op::Store | Op::Call | Op::Unknown(_))
    }

    /// The loads and stores of a variable, if its address goes nowhere else.
    fn accesses(&self, variable: Register) -> Option<impl Iterator<Item = Register> + Clone> {
        let instructions = &self.function.instructions;
        let Op::Allocate(ty) = &instructions[variable].op else { return None };
        let is_direct = |&user: &Register| {
            let user = &instructions[user];
            match user.op {
                Op::Declare(_) => true,
                Op::Load => user.ty == *ty,
                Op::Store => {
                    user.operands[0].ty == *ty && user.operands[0].register() != Some(variable)
                }
                _ => false,
            }
        };
        let users = self.users[variable].iter();
        let is_access = move |&user: &Register| instructions[user].address().is_some();
        users.clone().all(is_direct).then(|| users.copied().filter(is_access))
    }

    pub fn is_never_addressed(&self, variable: Register) -> bool {
        self.accesses(variable).is_some()
    }

    /// Whether a variable is assigned in one place, before every read, and is no more than a name
    /// for that value.
    pub fn is_assigned_once(&self, variable: Register) -> bool {
        let op = |register: Register| &self.function.instructions[register].op;
        self.accesses(variable).is_some_and(|mut accesses| {
            accesses.next().is_some_and(|store| {
                *op(store) == Op::Store
                    && self.lanes[store] == Lanes::MAX
                    && accesses.all(|load| *op(load) == Op::Load && self.dominates(store, load))
            })
        })
    }

    /// Whether the variable that a load reads might change before the value has been used.
    pub fn must_copy(&self, load: Register) -> bool {
        let (function, last) = (self.function, self.last_use[load]);
        let mut later_blocks = function.block_of(load) + 1..=function.block_of(last);
        let repeats = |block| function.successors(block).iter().any(|&target| target <= block);
        let variable = function.instructions[load].operands[0].register();
        later_blocks.any(repeats)
            || match variable.and_then(|variable| self.accesses(variable)) {
                Some(mut accesses) => {
                    accesses.any(|other| load < other && other < last && self.may_write(other))
                }
                None => (load + 1..last).any(|between| self.may_write(between)),
            }
    }

    /// The instruction that declares the variable at this address, with its description.
    pub fn declaration(&self, variable: Register) -> Option<(Register, MetadataId)> {
        self.users[variable].iter().find_map(|&user| match self.function.instructions[user].op {
            Op::Declare(description) => Some((user, description)),
            _ => None,
        })
    }

    /// Where a variable loses its value: nowhere if it is at once given one, at its declaration
    /// if no jump passes that, and otherwise on entry as well.
    pub fn is_undefined_at(&self, variable: Register, at: Register) -> bool {
        let instructions = &self.function.instructions;
        let declaration = self.declaration(variable).map(|(declaration, _)| declaration);
        let mut others = self.users[variable].iter().filter(|&&user| Some(user) != declaration);
        let Some(&first) = others.clone().next() else { return false };
        let is_whole_store = self.accesses(variable).is_some()
            && instructions[first].op == Op::Store
            && self.lanes[first] == Lanes::MAX;
        if is_whole_store && others.clone().all(|&user| self.dominates(first, user)) {
            return false;
        }
        at != variable
            || declaration
                .is_none_or(|declared| !others.all(|&user| self.dominates(declared, user)))
    }
}

/// The lane that an `extractelement` or an `insertelement` names, if it is a constant.
fn constant_lane(instruction: &Instruction<'_>) -> Option<u64> {
    match instruction.operands.last()?.term {
        Term::Bits(lane @ ..64) => Some(lane),
        _ => None,
    }
}

/// The operand, and the lane of it, from which a shuffle takes a lane.
pub(super) fn shuffle_source(shuffle: &Instruction<'_>, lane: usize) -> Option<(usize, usize)> {
    let (Op::Shuffle(mask), Type::Vector(_, width)) = (&shuffle.op, &shuffle.operands[0].ty) else {
        return None;
    };
    mask.get(lane)?.map(|source| (source / *width as usize, source % *width as usize))
}
