//! SPIR-V's images and samplers.

use spirv::{Decoration, Dim, ImageFormat, ImageOperands, Op};

use super::Lowering;
use super::module::{Id, Instruction};
use crate::shader::build::{Lowered, Texel, TextureType, Val, malformed, unsupported};

/// The operands that choose another texel than the one at the coordinates.
const DISPLACING: ImageOperands = ImageOperands::LOD
    .union(ImageOperands::SAMPLE)
    .union(ImageOperands::OFFSET)
    .union(ImageOperands::CONST_OFFSET);

fn displacing(mask: Option<&u32>) -> ImageOperands {
    ImageOperands::from_bits_truncate(mask.copied().unwrap_or(0)) & DISPLACING
}

impl<'k> Lowering<'k> {
    /// Declares an image or a sampler.
    pub fn handle(
        &mut self,
        variable: Instruction,
        ty: Instruction,
        slot: (u32, u32),
    ) -> Lowered<Val<'k>> {
        let is_one_of_many = matches!(ty.op, Some(Op::TypeArray | Op::TypeRuntimeArray));
        let ty = if is_one_of_many { self.declaration(ty.word(1)?)? } else { ty };
        let image = match ty.op {
            Some(Op::TypeSampler | Op::TypeAccelerationStructureKHR) => return Ok(Val::Nothing),
            Some(Op::TypeSampledImage) => self.declaration(ty.word(1)?)?,
            Some(Op::TypeImage) => ty,
            _ => return Err(unsupported(format!("a uniform of {}", ty.name()))),
        };
        let &[_, scalar, dim, _, arrayed, multisampled, sampled, format, ..] = image.operands
        else {
            return Err(malformed("an image type lacks operands"));
        };
        let (is_storage, arrayed) = (sampled == 2, arrayed != 0);
        if is_one_of_many && sampled != 1 {
            return Err(unsupported("an array of storage textures"));
        }
        let (dimensions, has_layers) = match Dim::from_u32(dim) {
            Some(Dim::Dim1D | Dim::DimBuffer) => (1, arrayed),
            Some(Dim::Dim2D | Dim::DimRect) => (2, arrayed),
            // The faces of a storage cube are its layers.
            Some(Dim::DimCube) if !(is_storage && arrayed) => (2, is_storage || arrayed),
            Some(Dim::Dim3D) => (3, arrayed),
            _ => return Err(unsupported("an image of this shape")),
        };
        let (id, scalar) = (variable.word(1)?, self.scalar(scalar)?);
        let is_one_way = [Decoration::NonReadable, Decoration::NonWritable]
            .into_iter()
            .any(|limit| self.module.has((id, None), limit));
        let texel = match ImageFormat::from_u32(format).filter(|&it| it != ImageFormat::Unknown) {
            Some(format) if is_storage => Texel::of_format(&format!("{format:?}"), scalar),
            // What is read back is what the host's format kept of what was written.
            None if sampled != 1 && !is_one_way => Texel::opaque(scalar),
            _ => Texel::exact(scalar, 4),
        };
        let ty = TextureType {
            dimensions,
            has_layers,
            is_multisampled: multisampled != 0,
            is_storage: sampled != 1,
            is_one_of_many,
            texel,
        };
        let name = self.module.name((id, None));
        let name = name.map_or(format!("binding_{}_{}", slot.0, slot.1), str::to_owned);
        let span = self.shader.places.of_name(&name, &variable);
        self.builder.declare_texture(name, span, ty, slot)
    }

    pub fn image_write(&mut self, operands: &[Id]) -> Lowered<()> {
        if !displacing(operands.get(3)).is_empty() {
            return Err(unsupported("a write to a sample or a mip level"));
        }
        let (image, at) = (self.operand(operands, 0)?, self.operand(operands, 1)?.components()?);
        let texel = self.operand(operands, 2)?;
        self.builder.store_texel(image.texture()?, &at, &texel)
    }

    pub fn image(&mut self, op: Op, ty: Id, operands: &[Id]) -> Lowered<Val<'k>> {
        let image = self.operand(operands, 0)?;
        let texture = image.texture()?;
        let all = match op {
            Op::Image | Op::SampledImage => return Ok(image),
            Op::ImageTexelPointer => {
                return Ok(Val::Texel(texture.clone(), self.operand(operands, 1)?.components()?));
            }
            Op::ImageSampleExplicitLod
            | Op::ImageSampleDrefExplicitLod
            | Op::ImageSampleProjExplicitLod
            | Op::ImageSampleProjDrefExplicitLod
            | Op::ImageSampleImplicitLod
            | Op::ImageSampleDrefImplicitLod
            | Op::ImageGather
            | Op::ImageDrefGather => return self.undefined(ty),
            Op::ImageRead | Op::ImageFetch => {
                let others = displacing(operands.get(2));
                let is_base = others == ImageOperands::LOD
                    && self.operand(operands, 3)?.scalar()?.count() == Some(0);
                match (others.is_empty() || is_base, op) {
                    (true, _) => {}
                    (false, Op::ImageFetch) => return self.undefined(ty),
                    (false, _) => return Err(unsupported("a read of a sample or a mip level")),
                }
                let at = self.operand(operands, 1)?.components()?;
                self.builder.load_texel(texture, &at)?.components()?
            }
            Op::ImageQuerySize | Op::ImageQuerySizeLod => {
                let level = self.values(&operands[1..])?.first().map(Val::scalar).transpose()?;
                self.builder.texture_size(texture, level)
            }
            Op::ImageQueryLevels => vec![self.builder.texture_levels(texture)],
            Op::ImageQuerySamples => vec![self.builder.texture_samples(texture)],
            _ => return Err(unsupported(format!("Op{op:?}"))),
        };
        let result = self.ty(ty)?;
        let wanted = all.into_iter().take(result.cells.try_into().unwrap_or(usize::MAX));
        self.conforming(ty, Val::vector(wanted).to(result.scalar()))
    }
}
