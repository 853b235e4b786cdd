//! Reads one instruction or constant expression.

use std::rc::Rc;

use kpl::ir::BinaryOp;

use super::line::{Line, attachment};
use super::{Cast, Instruction, Op, Operand, Sign, Term, Type};

type Parts<'t> = (Op<'t>, Type, Vec<Operand<'t>>);

fn arithmetic(opcode: &str) -> Option<(BinaryOp, Sign)> {
    use BinaryOp::*;
    Some(match opcode {
        "add" | "fadd" => (Add, Sign::Either),
        "sub" | "fsub" => (Subtract, Sign::Either),
        "mul" | "fmul" => (Multiply, Sign::Either),
        "sdiv" | "fdiv" => (Divide, Sign::Signed),
        "udiv" => (Divide, Sign::Unsigned),
        "srem" | "frem" => (Remainder, Sign::Signed),
        "urem" => (Remainder, Sign::Unsigned),
        "shl" => (ShiftLeft, Sign::Either),
        "ashr" => (ShiftRight, Sign::Signed),
        "lshr" => (ShiftRight, Sign::Unsigned),
        "and" => (And, Sign::Either),
        "or" => (Or, Sign::Either),
        "xor" => (Xor, Sign::Either),
        _ => return None,
    })
}

fn cast(opcode: &str) -> Option<Cast> {
    Some(match opcode {
        "trunc" | "fptrunc" | "fpext" => Cast::Number(Sign::Either),
        "sext" | "sitofp" | "fptosi" => Cast::Number(Sign::Signed),
        "zext" | "uitofp" | "fptoui" => Cast::Number(Sign::Unsigned),
        "bitcast" | "addrspacecast" => Cast::Bits,
        "ptrtoint" => Cast::PointerToInteger,
        "inttoptr" => Cast::IntegerToPointer,
        _ => return None,
    })
}

fn comparison<'t>(opcode: &str, predicate: &str) -> Option<Op<'t>> {
    let relation = if predicate.len() == 3 { &predicate[1..] } else { predicate };
    let (op, [less, equal, greater]) = match relation {
        "eq" => (BinaryOp::Equal, [false, true, false]),
        "ne" => (BinaryOp::NotEqual, [true, false, true]),
        "lt" => (BinaryOp::Less, [true, false, false]),
        "le" => (BinaryOp::LessOrEqual, [true, true, false]),
        "gt" => (BinaryOp::Greater, [false, false, true]),
        "ge" => (BinaryOp::GreaterOrEqual, [false, true, true]),
        "rd" => (BinaryOp::Equal, [true; 3]),
        "no" => (BinaryOp::Equal, [false; 3]),
        _ => return None,
    };
    let sign = match predicate.as_bytes()[0] {
        b's' => Sign::Signed,
        b'u' => Sign::Unsigned,
        _ => Sign::Either,
    };
    Some(match opcode {
        "icmp" => Op::Binary(op, sign),
        _ => Op::FloatCompare([less, equal, greater, sign == Sign::Unsigned]),
    })
}

/// A type with the lanes of `model`, each of type `lane`.
fn with_lanes_of(model: &Type, lane: Type) -> Type {
    match model {
        Type::Vector(_, count) => Type::Vector(Rc::new(lane), *count),
        _ => lane,
    }
}

impl<'t> Line<'t, '_> {
    /// Reads this line, whose whole text is `text`.
    pub fn instruction(&mut self, text: &'t str) -> Instruction<'t> {
        if self.peek().starts_with('%') {
            self.take();
            self.take();
        }
        let opcode = self.peek();
        let mut instruction = self.operation(false).unwrap_or_else(|| {
            let what = match opcode {
                _ if text.contains(" asm ") => "inline assembly".to_owned(),
                "indirectbr" => "a computed `goto`".to_owned(),
                "alloca" => "an array of variable length".to_owned(),
                _ => format!("what clang compiles to this `{opcode}` instruction"),
            };
            Instruction { op: Op::Unknown(what), ty: Type::Void, operands: vec![], location: None }
        });
        instruction.location = match opcode {
            "#dbg_declare" => attachment(text, ","),
            _ => attachment(text, "!dbg"),
        };
        instruction
    }

    /// A constant expression has its operands in parentheses, each with its type.
    pub fn operation(&mut self, constant: bool) -> Option<Instruction<'t>> {
        let _ = self.eat("tail") || self.eat("musttail") || self.eat("notail");
        let opcode = self.take();
        let mut no_signed_wrap = false;
        while let "nsw" | "nuw" | "nusw" | "inbounds" | "exact" | "disjoint" | "nneg" | "fast"
        | "contract" | "nnan" | "ninf" | "nsz" | "arcp" | "afn" | "reassoc" | "samesign" =
            self.peek()
        {
            no_signed_wrap |= self.take() == "nsw";
        }
        if self.peek() == "inrange" {
            self.skip_attribute();
        }
        if constant {
            self.expect("(")?;
        }
        let (op, ty, operands) = if let Some((op, sign)) = arithmetic(opcode) {
            let operands = if constant { self.operands()? } else { self.pair()? };
            let sign = if no_signed_wrap { Sign::Signed } else { sign };
            (Op::Binary(op, sign), operands[0].ty.clone(), operands)
        } else if let Some(cast) = cast(opcode) {
            let operand = self.operand()?;
            self.expect("to")?;
            (Op::Cast(cast), self.ty()?, vec![operand])
        } else {
            self.other_operation(opcode)?
        };
        (!constant || self.eat(")")).then_some(Instruction { op, ty, operands, location: None })
    }

    /// Two values after one type.
    fn pair(&mut self) -> Option<Vec<Operand<'t>>> {
        let left = self.operand()?;
        self.expect(",")?;
        let right = self.value(left.ty.clone())?;
        Some(vec![left, right])
    }

    fn operands(&mut self) -> Option<Vec<Operand<'t>>> {
        let mut operands = vec![self.operand()?];
        while self.more() {
            operands.push(self.operand()?);
        }
        Some(operands)
    }

    fn indices(&mut self) -> Option<Vec<usize>> {
        let mut indices = Vec::new();
        while self.more() {
            indices.push(self.take().parse().ok()?);
        }
        Some(indices)
    }

    fn other_operation(&mut self, opcode: &'t str) -> Option<Parts<'t>> {
        Some(match opcode {
            "alloca" => {
                let ty = self.ty()?;
                (!self.more()).then_some((Op::Allocate(ty), Type::Pointer, vec![]))?
            }
            "#dbg_declare" => self.declaration()?,
            "#dbg_label" | "#dbg_value" | "fence" => (Op::Nothing, Type::Void, vec![]),
            "load" | "store" if self.peek() == "atomic" => return None,
            "load" => {
                let ty = self.ty()?;
                self.expect(",")?;
                (Op::Load, ty, vec![self.operand()?])
            }
            "store" => (Op::Store, Type::Void, self.operands()?),
            "getelementptr" => {
                let element = self.ty()?;
                self.expect(",")?;
                (Op::Offset(element), Type::Pointer, self.operands()?)
            }
            "icmp" | "fcmp" => {
                let op = comparison(opcode, self.take())?;
                let operands = self.pair()?;
                (op, with_lanes_of(&operands[0].ty, Type::Integer(1)), operands)
            }
            "fneg" | "freeze" | "select" | "extractelement" | "insertelement" => {
                let operands = self.operands()?;
                let first = &operands[0].ty;
                let (op, ty) = match opcode {
                    "fneg" => (Op::Negate, first),
                    "freeze" => (Op::Cast(Cast::Bits), first),
                    "select" => (Op::Select, &operands.get(2)?.ty),
                    "extractelement" => (Op::ExtractElement, first.lane()),
                    _ => (Op::InsertElement, first),
                };
                (op, ty.clone(), operands)
            }
            "shufflevector" => self.shuffle()?,
            "extractvalue" => {
                let (whole, path) = (self.operand()?, self.indices()?);
                let part = |ty: Type, &index: &usize| Some(ty.parts()?.get(index)?.1.clone());
                let ty = path.iter().try_fold(whole.ty.clone(), part)?;
                (Op::ExtractValue(path), ty, vec![whole])
            }
            "insertvalue" => {
                let whole = self.operand()?;
                self.expect(",")?;
                let part = self.operand()?;
                (Op::InsertValue(self.indices()?), whole.ty.clone(), vec![whole, part])
            }
            "phi" => self.phi()?,
            "call" => self.call()?,
            "br" if self.peek() == "label" => (Op::Branch(vec![self.label()?]), Type::Void, vec![]),
            "br" | "switch" => self.choice(opcode)?,
            "ret" if self.peek() == "void" => (Op::Return, Type::Void, vec![]),
            "ret" => (Op::Return, Type::Void, vec![self.operand()?]),
            "unreachable" => (Op::Unreachable, Type::Void, vec![]),
            _ => return None,
        })
    }

    fn declaration(&mut self) -> Option<Parts<'t>> {
        self.expect("(")?;
        let address = self.operand()?;
        self.expect(",")?;
        self.eat("metadata");
        let variable = self.take().strip_prefix('!')?.parse().ok()?;
        Some((Op::Declare(variable), Type::Void, vec![address]))
    }

    fn shuffle(&mut self) -> Option<Parts<'t>> {
        let mut operands = self.operands()?;
        let mask = operands.pop()?;
        let lane = |term: &Term<'_>| match *term {
            Term::Bits(bits) => Some(bits as usize),
            Term::Zero => Some(0),
            _ => None,
        };
        let lanes = match &mask.term {
            Term::Aggregate(parts) => parts.iter().map(|part| lane(&part.term)).collect(),
            same => vec![lane(same); mask.ty.parts()?.len()],
        };
        let ty = with_lanes_of(&mask.ty, operands.first()?.ty.lane().clone());
        Some((Op::Shuffle(lanes), ty, operands))
    }

    fn phi(&mut self) -> Option<Parts<'t>> {
        let ty = self.ty()?;
        let (mut blocks, mut operands) = (Vec::new(), Vec::new());
        while self.eat("[") {
            operands.push(self.value(ty.clone())?);
            self.expect(",")?;
            blocks.push(self.label()?);
            self.expect("]")?;
            self.more();
        }
        Some((Op::Phi(blocks), ty, operands))
    }

    fn call(&mut self) -> Option<Parts<'t>> {
        let ty = self.ty()?;
        self.skip_group();
        match self.peek() {
            "asm" => return None,
            "@llvm.dbg.declare" => {
                self.take();
                return self.declaration();
            }
            "@llvm.dbg.label" | "@llvm.dbg.value" => return Some((Op::Nothing, ty, vec![])),
            _ => {}
        }
        let mut operands = vec![self.value(Type::Pointer)?];
        self.expect("(")?;
        operands.extend(self.list(")", Self::operand)?);
        Some((Op::Call, ty, operands))
    }

    fn choice(&mut self, opcode: &str) -> Option<Parts<'t>> {
        let mut operands = vec![self.operand()?];
        let mut targets = Vec::new();
        while self.more() {
            targets.push(self.label()?);
        }
        if opcode == "br" {
            return Some((Op::Branch(targets), Type::Void, operands));
        }
        self.expect("[")?;
        while !self.eat("]") {
            operands.push(self.operand()?);
            self.expect(",")?;
            targets.push(self.label()?);
        }
        Some((Op::Switch(targets), Type::Void, operands))
    }
}
