//! Lowers the instructions of a block, and with them its variables.

use kpl::ir::{ExprKind, Scalar, Space, StmtKind};

use super::facts::{Object, ObjectId, ObjectKey};
use super::pointer::Pointer;
use super::value::Val;
use super::{Builder, Lowered, Lowering, TEMPORARY, unsupported};
use crate::c::ctype::{CType, Member};
use crate::c::llvm::{BlockId, Instruction, MetadataId, Op, Register, Type};

impl<'m> Lowering<'_, 'm> {
    /// Makes an instruction of the current function the one that is being lowered.
    pub fn enter(&mut self, register: Register) {
        (self.site, self.choices) = ((self.frame().id, register), 0);
        self.ir.span = self.place_of(register);
    }

    pub fn lower_block(&mut self, block: BlockId) {
        let function = self.frame().function;
        for register in function.blocks[block].instructions.clone() {
            if !self.is_live {
                return;
            }
            self.enter(register);
            self.instructions_left = self.instructions_left.saturating_sub(1);
            let instruction = &function.instructions[register];
            let value = self.lower_instruction(register, instruction);
            self.frame_mut().values[register] = match self.report(value) {
                Some(value) => self.ir.map(&value, Builder::shorten),
                None => self.ir.arbitrary_value(&instruction.ty),
            };
        }
        self.reset_sequencing(block);
    }

    fn lower_instruction(
        &mut self,
        register: Register,
        instruction: &'m Instruction<'m>,
    ) -> Lowered<Val> {
        let operands = &instruction.operands;
        match &instruction.op {
            Op::Allocate(ty) => return Ok(self.allocate(register, ty)),
            Op::Declare(description) => {
                if let Some(variable) = operands[0].register() {
                    self.declare(variable, register, *description);
                }
            }
            Op::Load => return self.lower_load(register, instruction),
            Op::Store => self.lower_store(register, instruction)?,
            Op::Phi(_) => {
                let variable = self.frame().phis.get(&register).cloned();
                let value = variable.map_or(Val::Undefined, |variable| self.get(&variable));
                return Ok(self.ir.map(&value, Builder::pin));
            }
            Op::Call => return self.lower_call(instruction),
            Op::Return => {
                if let Some(result) = operands.first() {
                    let value = self.operand(result)?;
                    self.frame_mut().result = self.ir.map(&value, Builder::pin);
                }
            }
            Op::Unreachable => {
                self.jump(StmtKind::Unsupported("a point that must never be reached".to_owned()));
            }
            Op::Unknown(what) => return unsupported(what),
            Op::Parameter { .. } | Op::Nothing | Op::Branch(_) | Op::Switch(_) => {}
            Op::Offset(_)
            | Op::Binary(..)
            | Op::FloatCompare(_)
            | Op::Negate
            | Op::Cast(_)
            | Op::Select
            | Op::ExtractElement
            | Op::InsertElement
            | Op::Shuffle(_)
            | Op::ExtractValue(_)
            | Op::InsertValue(_) => return self.evaluate(instruction),
        }
        Ok(Val::Undefined)
    }

    /// The type that the source gives a variable, or else the one that LLVM does.
    pub fn declared_type(&mut self, description: Option<MetadataId>, ty: &Type) -> CType {
        let node = description.and_then(|node| self.program.module.metadata.link(node, "type"));
        let declared = node.and_then(|node| self.program.types.get(node));
        declared
            .filter(|declared| declared.size() == ty.size())
            .unwrap_or_else(|| CType::of_llvm(ty))
    }

    /// The object for a variable or a by-value parameter of the current function.
    pub fn variable_object(&mut self, register: Register, ty: &Type) -> ObjectId {
        let key = ObjectKey::Variable((self.frame().id, register));
        if let Some(&id) = self.facts.object_ids.get(&key) {
            return id;
        }
        let description = self.frame().plan.usage.declaration(register).map(|(_, node)| node);
        let name = description.and_then(|node| self.program.module.metadata.text(node, "name"));
        let span = description.map_or(self.ir.span, |node| self.place_of_name(node));
        let ty = self.declared_type(description, ty);
        self.facts
            .add(key, Object::new(name.unwrap_or(TEMPORARY.to_owned()), span, Space::Private, ty))
    }

    fn allocate(&mut self, register: Register, ty: &Type) -> Val {
        let id = self.variable_object(register, ty);
        let plan = self.frame().plan.clone();
        if plan.is_name(register) {
            self.frame_mut().names.insert(register, Val::Undefined);
        } else if plan.usage.is_undefined_at(register, register) {
            self.undefine(id);
        }
        Val::Pointer(Pointer::to_object(id))
    }

    fn declare(&mut self, variable: Register, at: Register, description: MetadataId) {
        let frame = self.frame();
        if let Op::Allocate(ty) = &frame.function.instructions[variable].op
            && self.program.module.metadata.field(description, "arg").is_none()
            && !frame.names.contains_key(&variable)
            && frame.plan.usage.is_undefined_at(variable, at)
        {
            let id = self.variable_object(variable, ty);
            self.undefine(id);
        }
    }

    fn lower_load(&mut self, register: Register, load: &Instruction<'m>) -> Lowered<Val> {
        let (frame, address) = (self.frame(), &load.operands[0]);
        if let Some(value) = address.register().and_then(|variable| frame.names.get(&variable)) {
            return Ok(value.clone());
        }
        let plan = frame.plan.clone();
        let pointer = self.pointer_operand(address)?;
        self.check_sequencing(register, &pointer, &load.ty);
        for id in pointer.objects().filter(|_| plan.usage.is_written_back(register)) {
            self.facts.note_access(id, |access| access.merged = true);
        }
        let value = self.load(&pointer, &load.ty, plan.usage.lanes[register])?;
        Ok(if plan.usage.must_copy(register) { self.ir.map(&value, Builder::pin) } else { value })
    }

    fn lower_store(&mut self, register: Register, store: &Instruction<'m>) -> Lowered<()> {
        let [stored, address] = store.operands.as_slice() else { return unsupported("this store") };
        let value = self.operand(stored)?;
        if let Some(variable) = address.register().filter(|at| self.frame().names.contains_key(at))
        {
            let id = self.variable_object(variable, &stored.ty);
            let object = &self.facts.objects[id];
            let value = self.ir.named(&object.name, &object.ty, &value);
            self.frame_mut().names.insert(variable, value);
            return Ok(());
        }
        let pointer = self.pointer_operand(address)?;
        self.check_sequencing(register, &pointer, &stored.ty);
        self.store(&pointer, &stored.ty, &value, self.frame().plan.usage.lanes[register])
    }
}

impl Builder {
    /// What the reads of a variable that is assigned once stand for.
    fn named(&mut self, name: &str, ty: &CType, value: &Val) -> Val {
        match (ty, value) {
            _ if name == TEMPORARY => self.map(value, Self::pin),
            (&CType::Number(ty), &Val::Number(number)) => {
                let mut number = self.reinterpret(number, ty);
                if !matches!(self.kind(number), ExprKind::Constant(_) | ExprKind::Param(_)) {
                    let local = self.local(Some(name.to_owned()), ty);
                    self.assign(local, number);
                    number = self.kernel.local(local);
                }
                Val::Number(if ty == Scalar::Bool {
                    self.convert(number, Scalar::U8)
                } else {
                    number
                })
            }
            (CType::Record(lanes, _), Val::List(values)) if lanes.len() == values.len() => {
                let lane = |(lane, value): (&Member, &Val)| {
                    self.named(&format!("{name}.{}", lane.name), &lane.ty, value)
                };
                Val::List(lanes.iter().zip(values).map(lane).collect())
            }
            _ => self.map(value, Self::pin),
        }
    }
}
