//! naga's images.

use std::rc::Rc;

use kpl::ir::Scalar;
use kpl::source::Span;
use naga::{Expression, Handle, ImageClass, ImageDimension, ImageQuery, TypeInner};

use super::declarations::scalar;
use super::{Frame, Lowering};
use crate::shader::build::{
    Lowered, Term, Texel, Texture, TextureType, Val, malformed, unsupported,
};

/// A coordinate, and a layer if the texture has them.
type Position = (Handle<Expression>, Option<Handle<Expression>>);

impl<'k> Lowering<'k> {
    /// Declares a texture or a sampler.
    pub fn handle(
        &mut self,
        name: String,
        span: Span,
        ty: Handle<naga::Type>,
        slot: (u32, u32),
    ) -> Lowered<Val<'k>> {
        let (member, is_one_of_many) = match self.module.types[ty].inner {
            TypeInner::BindingArray { base, .. } => (base, true),
            _ => (ty, false),
        };
        let (dim, has_layers, class) = match self.module.types[member].inner {
            TypeInner::Image { class: ImageClass::Storage { .. }, .. } if is_one_of_many => {
                return Err(unsupported("an array of storage textures"));
            }
            TypeInner::Image { dim, arrayed, class } => (dim, arrayed, class),
            TypeInner::Sampler { .. } | TypeInner::AccelerationStructure { .. } => {
                return Ok(Val::Nothing);
            }
            _ => return self.ty(ty).and(Err(malformed("data is declared without its space"))),
        };
        let (texel, is_multisampled) = match class {
            ImageClass::Sampled { kind, multi } => {
                (Texel::exact(scalar(naga::Scalar { kind, width: 4 })?, 4), multi)
            }
            ImageClass::Depth { multi } => (Texel::exact(Scalar::F32, 1), multi),
            ImageClass::External => (Texel::exact(Scalar::F32, 4), false),
            ImageClass::Storage { format, .. } => {
                (Texel::of_format(&format!("{format:?}"), scalar(format.into())?), false)
            }
        };
        let dimensions = match dim {
            ImageDimension::D1 => 1,
            ImageDimension::D2 | ImageDimension::Cube => 2,
            ImageDimension::D3 => 3,
        };
        let is_storage = matches!(class, ImageClass::Storage { .. });
        let ty = TextureType {
            dimensions,
            has_layers,
            is_multisampled,
            is_storage,
            is_one_of_many,
            texel,
        };
        self.builder.declare_texture(name, span, ty, slot)
    }

    pub fn texel(
        &mut self,
        frame: &mut Frame<'k>,
        image: Handle<Expression>,
        (coordinate, layer): Position,
    ) -> Lowered<(Rc<Texture<'k>>, Vec<Term<'k>>)> {
        let texture = self.value(frame, image)?.texture()?.clone();
        let at = self.values(frame, [coordinate].into_iter().chain(layer))?;
        Ok((texture, at.iter().flat_map(Val::leaves).collect()))
    }

    pub fn sample(
        &mut self,
        frame: &mut Frame<'k>,
        image: Handle<Expression>,
        gather: Option<naga::SwizzleComponent>,
    ) -> Lowered<Val<'k>> {
        let Texel { scalar, channels, .. } = self.value(frame, image)?.texture()?.ty.texel;
        Ok(self.builder.unknown_texel(scalar, if gather.is_some() { 4 } else { channels }))
    }

    pub fn load_texel(
        &mut self,
        frame: &mut Frame<'k>,
        image: Handle<Expression>,
        position: Position,
        level: Option<Handle<Expression>>,
    ) -> Lowered<Val<'k>> {
        let (texture, at) = self.texel(frame, image, position)?;
        let is_base =
            level.map_or(Ok(true), |level| Ok(self.term(frame, level)?.count() == Some(0)))?;
        let Texel { scalar, channels, .. } = texture.ty.texel;
        if !is_base || texture.ty.is_multisampled {
            return Ok(self.builder.unknown_texel(scalar, channels));
        }
        let texel = self.builder.load_texel(&texture, &at)?;
        // Only a depth texture has both levels and a single channel.
        if level.is_some() && channels == 1 { texel.part(0).cloned() } else { Ok(texel) }
    }

    pub fn query(
        &mut self,
        frame: &mut Frame<'k>,
        image: Handle<Expression>,
        query: ImageQuery,
    ) -> Lowered<Val<'k>> {
        let texture = self.value(frame, image)?.texture()?.clone();
        Ok(match query {
            ImageQuery::Size { level } => {
                let level = level.map(|level| self.term(frame, level)).transpose()?;
                let sides = self.builder.texture_size(&texture, level);
                Val::vector(sides.into_iter().take(texture.ty.dimensions))
            }
            ImageQuery::NumLayers => {
                let sides = self.builder.texture_size(&texture, None);
                Val::vector(sides.into_iter().skip(texture.ty.dimensions))
            }
            ImageQuery::NumLevels => self.builder.texture_levels(&texture).into(),
            ImageQuery::NumSamples => self.builder.texture_samples(&texture).into(),
        })
    }
}
