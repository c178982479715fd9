#include "dsp/synthesis/synthesis.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/synthesis/synthesis_noise.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::gnss_integrity::dsp::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

template <int bits, class Vector>
HWY_INLINE Vector rotate_left(Vector value)
{
    return hn::Or(hn::ShiftLeft<bits>(value), hn::ShiftRight<32 - bits>(value));
}

// Blackman and Vigna's xoshiro128++. The number of generators is fixed, so that the
// sequence does not depend on the width of the processor's vectors.
void fill_uniform(uint32_t* state, int count, uint32_t* words)
{
    const hn::CappedTag<uint32_t, noise_lanes> tag;
    for (size_t lane = 0; lane < noise_lanes; lane += hn::Lanes(tag)) {
        auto a = hn::LoadU(tag, state + lane);
        auto b = hn::LoadU(tag, state + lane + noise_lanes);
        auto c = hn::LoadU(tag, state + lane + 2 * noise_lanes);
        auto d = hn::LoadU(tag, state + lane + 3 * noise_lanes);
        for (int n = 0; n < count; n += noise_lanes) {
            hn::StoreU(hn::Add(rotate_left<7>(hn::Add(a, d)), a), tag, words + n + lane);
            const auto shifted = hn::ShiftLeft<9>(b);
            c = hn::Xor(c, a);
            d = hn::Xor(d, b);
            b = hn::Xor(b, c);
            a = hn::Xor(a, d);
            c = hn::Xor(c, shifted);
            d = rotate_left<11>(d);
        }
        hn::StoreU(a, tag, state + lane);
        hn::StoreU(b, tag, state + lane + noise_lanes);
        hn::StoreU(c, tag, state + lane + 2 * noise_lanes);
        hn::StoreU(d, tag, state + lane + 3 * noise_lanes);
    }
}

// The Box-Muller transform. 31 bits of radius reach 6.6 standard deviations.
void to_gaussian(const uint32_t* words, float power, float* pairs)
{
    const hn::CappedTag<float, noise_lanes> tag;
    const hn::RebindToUnsigned<decltype(tag)> word_tag;
    const hn::RebindToSigned<decltype(tag)> signed_tag;
    constexpr float unit = 0x1p-31F;
    for (size_t n = 0; n < tile_samples; n += hn::Lanes(tag)) {
        const auto radius_bits = hn::ShiftRight<1>(hn::LoadU(word_tag, words + n));
        const auto angle_bits = hn::LoadU(word_tag, words + tile_samples + n);
        const auto uniform = hn::MulAdd(hn::ConvertTo(tag, hn::BitCast(signed_tag, radius_bits)),
                                        hn::Set(tag, unit),
                                        hn::Set(tag, unit / 2));
        const auto angle = hn::Mul(hn::ConvertTo(tag, hn::BitCast(signed_tag, angle_bits)),
                                   hn::Set(tag, unit * pi));
        const auto radius = hn::Sqrt(hn::Mul(hn::Abs(hn::Log(tag, uniform)), hn::Set(tag, power)));
        hn::StoreInterleaved2(hn::Mul(radius, hn::Cos(tag, angle)),
                              hn::Mul(radius, hn::Sin(tag, angle)),
                              tag,
                              pairs + 2 * n);
    }
}

} // namespace

void fill_gaussian_on_target(uint32_t* state, float power, int tiles, cfloat* samples)
{
    alignas(64) uint32_t words[2 * tile_samples];
    for (int64_t tile = 0; tile < tiles; ++tile) {
        fill_uniform(state, 2 * tile_samples, words);
        to_gaussian(words, power, reinterpret_cast<float*>(samples + tile * tile_samples));
    }
}

} // namespace gr::gnss_integrity::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::gnss_integrity::dsp {

HWY_EXPORT(fill_gaussian_on_target);

void fill_gaussian(uint32_t* state, float power, int tiles, cfloat* samples)
{
    HWY_DYNAMIC_DISPATCH(fill_gaussian_on_target)(state, power, tiles, samples);
}

} // namespace gr::gnss_integrity::dsp
#endif
