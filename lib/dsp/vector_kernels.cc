#include "vector_kernels.h"

#include <cmath>
#include <stdexcept>

// The kernels count on at most max_lanes lanes, which scalable vectors do not promise.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/vector_kernels.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::gnss_integrity::dsp::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using floats_tag = hn::ScalableTag<float>;
using vector = hn::Vec<floats_tag>;
constexpr floats_tag tag;
constexpr int lanes = hn::MaxLanes(tag);

/*! `first` in the even lanes and `second` in the odd ones, for a vector at float `index`. */
HWY_INLINE vector alternate(float first, float second, int index)
{
    if (lanes == 1) {
        return hn::Set(tag, index % 2 == 0 ? first : second);
    }
    return hn::OddEven(hn::Set(tag, second), hn::Set(tag, first));
}

/*! `total` plus the input at float `index`, turned back by the carrier. */
HWY_INLINE vector add_wiped(const float* input, int index, vector cos, vector sin, vector total)
{
    vector samples = hn::LoadU(tag, input + index);
#if HWY_TARGET == HWY_SCALAR
    const vector swapped = hn::LoadU(tag, input + (index ^ 1));
#else
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
    // Or GCC loads twice, which is dear where the vector straddles two cache lines.
    asm("" : "+v"(samples.raw));
#endif
    const vector swapped = hn::Reverse2(tag, samples);
#endif
    return hn::MulAdd(swapped, sin, hn::MulAdd(samples, cos, total));
}

int float_lanes()
{
    return lanes;
}

void wipe_and_sum(
    const float* input, int floats, int stride_floats, const carrier_lanes& carrier, float* sum)
{
    const vector turn_cos = hn::Set(tag, carrier.turn.real());
    const vector twice_turn_cos = turn_cos + turn_cos;
    const vector leap_cos = hn::Set(tag, carrier.unrolled_turn.real());
    for (int column = 0; column < stride_floats; column += lanes) {
        const vector sign = alternate(1, -1, column);
        const vector turn_sin = sign * hn::Set(tag, carrier.turn.imag());
        const vector leap_sin = sign * hn::Set(tag, carrier.unrolled_turn.imag());
        vector first_cos = hn::Load(tag, carrier.cosine + column);
        vector first_sin = hn::Load(tag, carrier.sine + column);
        vector total = hn::Load(tag, sum + column - stride_floats);
        for (int index = column; index < floats;) {
            vector cos = first_cos;
            vector sin = first_sin;
            vector next_cos = hn::NegMulAdd(sin, turn_sin, cos * turn_cos);
            vector next_sin = hn::MulAdd(cos, turn_sin, sin * turn_cos);
            first_cos = hn::NegMulAdd(sin, leap_sin, cos * leap_cos);
            first_sin = hn::MulAdd(cos, leap_sin, sin * leap_cos);
#pragma GCC unroll 4
            for (int pair = 0; pair < wipe_unroll / 2; ++pair, index += 2 * stride_floats) {
                // Two strides an addition to `total`, whose latency would otherwise set the pace.
                const int next = index + stride_floats;
                const vector one = add_wiped(input, index, cos, sin, hn::Zero(tag));
                const vector both = add_wiped(input, next, next_cos, next_sin, one);
                hn::Store(total + one, tag, sum + index);
                total = total + both;
                hn::Store(total, tag, sum + next);
                // Chebyshev's recurrence halves the cost of a rotation, and is accurate
                // enough over so few steps.
                cos = hn::MulSub(twice_turn_cos, next_cos, cos);
                sin = hn::MulSub(twice_turn_cos, next_sin, sin);
                next_cos = hn::MulSub(twice_turn_cos, cos, next_cos);
                next_sin = hn::MulSub(twice_turn_cos, sin, next_sin);
            }
        }
    }
}

void place_edges(
    const float* position, const float* dither, int count, float offset, float scale, int32_t* fine)
{
    const hn::RebindToSigned<floats_tag> integers;
    for (int edge = 0; edge < count; edge += lanes) {
        const vector shift = hn::LoadU(tag, dither + edge) + hn::Set(tag, offset);
        const vector place =
            hn::MulAdd(hn::LoadU(tag, position + edge), hn::Set(tag, scale), shift);
        hn::StoreU(hn::ConvertTo(integers, place), integers, fine + edge);
    }
}

void add_edge_windows(const edge_windows& to, const int32_t* fine, const float* drop, int count)
{
    const edge_windows at = to; // a copy, or every store would force its fields to reload
    const int phase_mask = (1 << at.phase_bits) - 1;
    for (int edge = 0; edge < count; ++edge) {
        const float* window =
            at.sum + ((fine[edge] >> at.phase_bits) - at.first_sample) * at.sample_floats;
        float* accumulator = at.accumulators + (fine[edge] & phase_mask) * at.window_floats;
        const vector weight = hn::Set(tag, drop[edge]);
#pragma GCC unroll 4
        for (int index = 0; index < at.window_floats; index += lanes) {
            const vector total = hn::Load(tag, accumulator + index);
            hn::Store(hn::MulAdd(weight, hn::LoadU(tag, window + index), total),
                      tag,
                      accumulator + index);
        }
    }
}

void weigh_accumulators(const edge_windows& from,
                        int first_float,
                        int lag_count,
                        const float* weights,
                        float* real,
                        float* imaginary)
{
    // Two phases at a time keep four independent sums in flight.
    vector even_real = hn::Zero(tag);
    vector even_imaginary = even_real;
    vector odd_real = even_real;
    vector odd_imaginary = even_real;
    for (int phase = 0; phase < (1 << from.phase_bits); phase += 2) {
        const float* even = from.accumulators + phase * from.window_floats + first_float;
        for (int lag = 0; lag < lag_count; ++lag, even += from.sample_floats) {
            const float* odd = even + from.window_floats;
            const vector even_weight = hn::Load(tag, weights);
            const vector odd_weight = hn::Load(tag, weights + lanes);
            weights += 2 * lanes;
            even_real = hn::MulAdd(even_weight, hn::Set(tag, even[0]), even_real);
            even_imaginary = hn::MulAdd(even_weight, hn::Set(tag, even[1]), even_imaginary);
            odd_real = hn::MulAdd(odd_weight, hn::Set(tag, odd[0]), odd_real);
            odd_imaginary = hn::MulAdd(odd_weight, hn::Set(tag, odd[1]), odd_imaginary);
        }
    }
    hn::StoreU(even_real + odd_real, tag, real);
    hn::StoreU(even_imaginary + odd_imaginary, tag, imaginary);
}

sample_sums remove_dc_and_measure(cfloat* samples, int count, cfloat dc, float clip_level)
{
    auto* floats = reinterpret_cast<float*>(samples);
    const int whole = lanes == 1 ? 0 : 2 * count / lanes * lanes;
    const vector offset = alternate(dc.real(), dc.imag(), 0);
    vector sum = hn::Zero(tag);
    vector energy = sum;
    vector clipped = sum;
    for (int index = 0; index < whole; index += lanes) {
        const vector raw = hn::LoadU(tag, floats + index);
        const vector centred = raw - offset;
        hn::StoreU(centred, tag, floats + index);
        sum = sum + centred;
        energy = hn::MulAdd(centred, centred, energy);
        clipped =
            clipped + hn::IfThenElseZero(hn::Abs(raw) >= hn::Set(tag, clip_level), hn::Set(tag, 1));
    }
    const auto total = [](vector value) { return hn::GetLane(hn::SumOfLanes(tag, value)); };
    sample_sums sums{{total(sum * alternate(1, 0, 0)), total(sum * alternate(0, 1, 0))},
                     total(energy),
                     total(clipped)};
    for (cfloat* sample = samples + whole / 2; sample < samples + count; ++sample) {
        sums.clipped += static_cast<float>(std::abs(sample->real()) >= clip_level) +
                        static_cast<float>(std::abs(sample->imag()) >= clip_level);
        *sample -= dc;
        sums.sum += *sample;
        sums.energy += std::norm(*sample);
    }
    return sums;
}

} // namespace gr::gnss_integrity::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::gnss_integrity::dsp::kernels {

HWY_EXPORT(float_lanes);
HWY_EXPORT(wipe_and_sum);
HWY_EXPORT(place_edges);
HWY_EXPORT(add_edge_windows);
HWY_EXPORT(weigh_accumulators);
HWY_EXPORT(remove_dc_and_measure);

int float_lanes()
{
    return HWY_DYNAMIC_DISPATCH(float_lanes)();
}

std::vector<std::string> instruction_sets()
{
    std::vector<std::string> names;
    for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
        names.emplace_back(hwy::TargetName(target));
    }
    return names;
}

void restrict_instruction_set(const std::string& name)
{
    hwy::SetSupportedTargetsForTest(0);
    for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
        if (name == hwy::TargetName(target)) {
            hwy::SetSupportedTargetsForTest(target);
            return;
        }
    }
    if (!name.empty()) {
        throw std::invalid_argument("this processor cannot run " + name);
    }
}

void wipe_and_sum(
    const float* input, int floats, int stride_floats, const carrier_lanes& carrier, float* sum)
{
    HWY_DYNAMIC_DISPATCH(wipe_and_sum)(input, floats, stride_floats, carrier, sum);
}

void place_edges(
    const float* position, const float* dither, int count, float offset, float scale, int32_t* fine)
{
    HWY_DYNAMIC_DISPATCH(place_edges)(position, dither, count, offset, scale, fine);
}

void add_edge_windows(const edge_windows& to, const int32_t* fine, const float* drop, int count)
{
    HWY_DYNAMIC_DISPATCH(add_edge_windows)(to, fine, drop, count);
}

void weigh_accumulators(const edge_windows& from,
                        int first_float,
                        int lag_count,
                        const float* weights,
                        float* real,
                        float* imaginary)
{
    HWY_DYNAMIC_DISPATCH(weigh_accumulators)
    (from, first_float, lag_count, weights, real, imaginary);
}

sample_sums remove_dc_and_measure(cfloat* samples, int count, cfloat dc, float clip_level)
{
    return HWY_DYNAMIC_DISPATCH(remove_dc_and_measure)(samples, count, dc, clip_level);
}

} // namespace gr::gnss_integrity::dsp::kernels
#endif
