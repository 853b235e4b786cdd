//! Textures: arrays of texels whose sides are params.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use kpl::ir::{
    Array, ArrayId, Binding, Initial, Length, MathFn, ParamId, ParamOrigin, Place, Scalar, Shape,
    Space, Step, StmtKind,
};
use kpl::source::Span;

use super::variable::Region;
use super::{AtomicCall, Builder, Lowered, Term, Val, malformed, unsupported};

/// No device has a longer side, except in a one-dimensional texture that views a buffer.
const MAX_SIDE: u32 = 1 << 16;

/// No texture has more mip levels or samples.
const MAX_COUNT: u32 = 64;

/// Which values a channel can hold.
#[derive(Clone, Copy)]
pub enum Encoding {
    Exact,
    Integer {
        bits: u32,
    },
    Unorm {
        bits: u32,
    },
    Snorm {
        bits: u32,
    },
    Half,
    /// Channels of unequal widths, or a format that the host chooses. What is loaded is left open.
    Opaque,
}

#[derive(Clone, Copy)]
pub struct Texel {
    pub scalar: Scalar,
    pub channels: u32,
    pub encoding: Encoding,
}

impl Texel {
    pub fn exact(scalar: Scalar, channels: u32) -> Self {
        Self { scalar, channels, encoding: Encoding::Exact }
    }

    pub fn opaque(scalar: Scalar) -> Self {
        Self { scalar, channels: 4, encoding: Encoding::Opaque }
    }

    /// Reads a format's name. WGSL's and SPIR-V's give the channels, their bits and their kind,
    /// as in `Rgba8Unorm` and `Rg16f`.
    pub fn of_format(name: &str, scalar: Scalar) -> Self {
        let name = name.to_ascii_lowercase();
        let rest = name.trim_start_matches(['r', 'g', 'b', 'a']);
        let kind = rest.trim_start_matches(|digit: char| digit.is_ascii_digit());
        let Ok(bits) = rest[..rest.len() - kind.len()].parse::<u32>() else {
            return Self::exact(scalar, 4);
        };
        let encoding = match bits {
            10 | 11 => return Self::opaque(scalar),
            32.. => Encoding::Exact,
            _ if scalar.is_integer() => Encoding::Integer { bits },
            _ if kind.starts_with('f') => Encoding::Half,
            _ if kind == "snorm" => Encoding::Snorm { bits },
            _ => Encoding::Unorm { bits },
        };
        Self { scalar, channels: (name.len() - rest.len()) as u32, encoding }
    }
}

#[derive(Clone, Copy)]
pub struct TextureType {
    /// 1 to 3, not counting layers.
    pub dimensions: usize,
    pub has_layers: bool,
    pub is_multisampled: bool,
    pub is_storage: bool,
    /// It stands for any member of an array of sampled textures, so nothing is known of it.
    pub is_one_of_many: bool,
    pub texel: Texel,
}

pub struct Texture<'k> {
    pub ty: TextureType,
    pub name: String,
    span: Span,
    binding: Binding,
    /// The width first, and the layers last.
    sides: Vec<(ParamId, Term<'k>)>,
    array: OnceCell<ArrayId>,
    levels: OnceCell<Term<'k>>,
    samples: OnceCell<Term<'k>>,
    is_written: Rc<Cell<bool>>,
}

impl<'k> Texture<'k> {
    /// Rounds a channel to a value that the format has.
    fn representable(&self, value: Term<'k>) -> Term<'k> {
        let normalised = |low: f64, bits: u32| {
            let steps = (1u32 << bits) - 1;
            (value.clamp(low, 1) * steps).math(MathFn::Round, &[]) / steps
        };
        match self.ty.texel.encoding {
            Encoding::Exact | Encoding::Opaque => value,
            Encoding::Integer { bits } if value.ty().is_signed() => {
                value.clamp(-1i32 << (bits - 1), (1i32 << (bits - 1)) - 1)
            }
            Encoding::Integer { bits } => value.min((1u32 << bits) - 1),
            Encoding::Unorm { bits } => normalised(0.0, bits),
            Encoding::Snorm { bits } => normalised(-1.0, bits - 1),
            Encoding::Half => value.to(Scalar::F16).to(value.ty()),
        }
    }
}

impl<'k> Builder<'k> {
    pub fn declare_texture(
        &mut self,
        name: String,
        span: Span,
        ty: TextureType,
        (group, binding): (u32, u32),
    ) -> Lowered<Val<'k>> {
        let region = Region::Texture { group, binding };
        // OpenGL numbers samplers and images apart, and Vulkan gives a slot only one of the two.
        let is_written = if ty.is_storage { self.plan.view(region, (1, 1)) } else { Rc::default() };
        if ty.is_storage && self.plan.is_merged(region) {
            return Err(unsupported("a texture that is written and has two declarations"));
        }
        let place = std::mem::replace(&mut self.span, span);
        let limit = if ty.dimensions == 1 { i32::MAX as u32 } else { MAX_SIDE };
        let names = ["width", "height", "depth"].into_iter().take(ty.dimensions);
        let names = names.chain(ty.has_layers.then_some("layers"));
        let names = names.filter(|_| !ty.is_one_of_many);
        let sides = names.map(|side| self.texture_param(&name, side, limit)).collect();
        self.span = place;
        Ok(Val::Texture(Rc::new(Texture {
            ty,
            name,
            span,
            binding: Binding::Texture { group, binding },
            sides,
            array: OnceCell::new(),
            levels: OnceCell::new(),
            samples: OnceCell::new(),
            is_written,
        })))
    }

    fn texture_param(&mut self, texture: &str, what: &str, limit: u32) -> (ParamId, Term<'k>) {
        let name = format!("{texture}.{what}");
        let (param, term) = self.param(&name, Scalar::U32, ParamOrigin::TextureSize, None);
        let text = format!("{name} >= 1 && {name} <= {limit}");
        self.conditions.push((text, (term.ge(1) & term.le(limit)).id));
        (param, term)
    }

    /// The sides of a mip level, and then the layers if there are any.
    pub fn texture_size(
        &mut self,
        texture: &Texture<'k>,
        level: Option<Term<'k>>,
    ) -> Vec<Term<'k>> {
        let level = level.filter(|level| level.count() != Some(0));
        if level.is_some() {
            self.assume("mip-level", "a texture has each mip level whose size is asked for");
        }
        let side = |position: usize| match (texture.sides.get(position), level) {
            (None, _) => self.unknown_count(i32::MAX as u32),
            (Some(&(_, side)), Some(level)) if position < texture.ty.dimensions => {
                (side >> level.to(Scalar::U32)).max(1)
            }
            (Some(&(_, side)), _) => side,
        };
        (0..texture.ty.dimensions + usize::from(texture.ty.has_layers)).map(side).collect()
    }

    pub fn texture_levels(&mut self, texture: &Texture<'k>) -> Term<'k> {
        self.texture_count(texture, &texture.levels, "levels")
    }

    pub fn texture_samples(&mut self, texture: &Texture<'k>) -> Term<'k> {
        self.texture_count(texture, &texture.samples, "samples")
    }

    fn texture_count(
        &mut self,
        texture: &Texture<'k>,
        param: &OnceCell<Term<'k>>,
        what: &str,
    ) -> Term<'k> {
        if texture.ty.is_one_of_many {
            return self.unknown_count(MAX_COUNT);
        }
        *param.get_or_init(|| self.texture_param(&texture.name, what, MAX_COUNT).1)
    }

    fn unknown_count(&mut self, limit: u32) -> Term<'k> {
        self.arbitrary(Scalar::U32).clamp(1, limit)
    }

    /// What a sampler, a higher mip level or one sample of many gives. Nothing can write those.
    pub fn unknown_texel(&mut self, scalar: Scalar, channels: u32) -> Val<'k> {
        Val::vector((0..channels).map(|_| self.arbitrary(scalar)))
    }

    /// Whether coordinates are in bounds, and the place of each channel there.
    fn texel(&mut self, texture: &Texture<'k>, at: &[Term<'k>]) -> Lowered<(Term<'k>, Vec<Place>)> {
        if texture.ty.is_multisampled {
            return Err(unsupported("a multisampled storage texture"));
        }
        let at = at.get(..texture.sides.len()).ok_or_else(|| malformed("too few coordinates"))?;
        let Texel { scalar, channels, .. } = texture.ty.texel;
        let array = *texture.array.get_or_init(|| {
            let texel = Shape::list_of(scalar, Length::Fixed(channels));
            let shape = texture.sides.iter().fold(texel, |element, &(side, _)| Shape::List {
                element: Box::new(element),
                length: Length::Param(side),
                stride: channels * scalar.bytes(),
            });
            self.array(Array {
                name: texture.name.clone(),
                span: texture.span,
                space: Space::Texture,
                shape,
                initial: Initial::Input,
                binding: Some(texture.binding),
                launch_length: None,
            })
        });
        let bounds = at.iter().zip(&texture.sides).map(|(&index, &(_, side))| {
            let is_below = index.lt(side.to(index.ty()));
            if index.ty().is_signed() { index.ge(0) & is_below } else { is_below }
        });
        let is_inside = Val::vector(bounds).reduce(kpl::ir::BinaryOp::And)?;
        let place = |channel| {
            let indices = at.iter().rev().copied().chain([self.u32(channel)]);
            Place { array, path: indices.map(|index| Step::Index(index.id)).collect() }
        };
        Ok((is_inside, (0..channels).map(place).collect()))
    }

    /// Four channels. Out of bounds they are anything.
    pub fn load_texel(&mut self, texture: &Texture<'k>, at: &[Term<'k>]) -> Lowered<Val<'k>> {
        let Texel { scalar, encoding, .. } = texture.ty.texel;
        if texture.ty.is_one_of_many {
            return Ok(self.unknown_texel(scalar, 4));
        }
        let (is_inside, places) = self.texel(texture, at)?;
        let targets = [(); 4].map(|()| self.kernel.borrow_mut().temporary(scalar));
        self.either(is_inside, |builder, is_inside| {
            for (channel, target) in targets.into_iter().enumerate() {
                let value = match places.get(channel).cloned() {
                    _ if !is_inside => builder.arbitrary(scalar),
                    None => builder.u32((channel == 3).into()).to(scalar),
                    Some(place) => {
                        let cell =
                            builder.define(scalar, |target| StmtKind::Load { target, place });
                        match encoding {
                            Encoding::Opaque => builder.arbitrary(scalar),
                            _ => texture.representable(cell),
                        }
                    }
                };
                builder.emit(StmtKind::Assign { target, value: value.id });
            }
            Ok(())
        })?;
        Ok(Val::vector(targets.map(|target| self.local(target))))
    }

    /// Out of bounds it does nothing.
    pub fn store_texel(
        &mut self,
        texture: &Texture<'k>,
        at: &[Term<'k>],
        value: &Val<'k>,
    ) -> Lowered<()> {
        texture.is_written.set(true);
        let (is_inside, places) = self.texel(texture, at)?;
        let channels = value.components()?;
        self.either(is_inside, |builder, is_inside| {
            for (channel, place) in places.iter().cloned().enumerate().filter(|_| is_inside) {
                let scalar = texture.ty.texel.scalar;
                let value = channels.get(channel).copied();
                let value = value.unwrap_or_else(|| builder.arbitrary(scalar)).to(scalar);
                builder.emit(StmtKind::Store { place, value: texture.representable(value).id });
            }
            Ok(())
        })
    }

    /// Gives the old value.
    pub fn atomic_texel(
        &mut self,
        texture: &Texture<'k>,
        at: &[Term<'k>],
        call: AtomicCall<'k>,
    ) -> Lowered<Term<'k>> {
        texture.is_written.set(true);
        let (is_inside, places) = self.texel(texture, at)?;
        let ty = call.operand.ty();
        let target = self.kernel.borrow_mut().temporary(ty);
        self.either(is_inside, |builder, is_inside| {
            let old = match is_inside {
                true => builder.atomic_at(places[0].clone(), call),
                false => builder.arbitrary(ty),
            };
            builder.emit(StmtKind::Assign { target, value: old.id });
            Ok(())
        })?;
        Ok(self.local(target))
    }
}
