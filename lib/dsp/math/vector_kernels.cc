#include "dsp/math/vector_kernels.h"

#include <cmath>
#include <stdexcept>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/math/vector_kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/math/vector_steps.h"

HWY_BEFORE_NAMESPACE();
namespace gr::gnss_integrity::dsp::kernels::HWY_NAMESPACE {

/*! `add_turned` for the input at float `index`, with any number of lanes. */
HWY_INLINE vector add_wiped(const float* input, int index, vector cos, vector sin, vector total)
{
    const vector samples = load_once(input + index);
    if (lanes == 1) {
        return hn::MulAdd(
            hn::LoadU(tag, input + (index ^ 1)), sin, hn::MulAdd(samples, cos, total));
    }
    return add_turned(samples, cos, sin, total);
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
    const phase_rows& rows = at.rows;
    const int phase_mask = rows.phases - 1;
    for (int edge = 0; edge < count; ++edge) {
        const float* window =
            at.sum + ((fine[edge] >> at.phase_bits) - at.first_sample) * rows.sample_floats;
        float* row = rows.values + (fine[edge] & phase_mask) * rows.row_floats;
        const vector weight = hn::Set(tag, drop[edge]);
#pragma GCC unroll 4
        for (int index = 0; index < rows.row_floats; index += lanes) {
            const vector total = hn::Load(tag, row + index);
            hn::Store(hn::MulAdd(weight, hn::LoadU(tag, window + index), total), tag, row + index);
        }
    }
}

void add_at_edges(
    const edge_windows& from, const int32_t* fine, const float* drop, int count, float* totals)
{
    const int sample_floats = from.rows.sample_floats;
    for (int column = 0; column < sample_floats; column += lanes) {
        const auto added = [&](int edge, vector total) {
            const int sample = (fine[edge] >> from.phase_bits) - from.first_sample;
            const vector sum = hn::LoadU(tag, from.sum + sample * sample_floats + column);
            return hn::MulAdd(hn::Set(tag, drop[edge]), sum, total);
        };
        // Two chains halve the wait for each addition. Each takes a rising and a falling edge in
        // turn, which nearly cancel and so keep their precision.
        vector first = hn::Zero(tag);
        vector second = first;
        int edge = 0;
        for (; edge + 4 <= count; edge += 4) {
            first = first + added(edge + 1, added(edge, hn::Zero(tag)));
            second = second + added(edge + 3, added(edge + 2, hn::Zero(tag)));
        }
        for (; edge < count; ++edge) {
            first = added(edge, first);
        }
        float parts[lanes];
        hn::StoreU(first + second, tag, parts);
        for (int lane = 0; lane < lanes; ++lane) {
            totals[(column + lane) % sample_floats] += parts[lane];
        }
    }
}

/*! `Parts` real and imaginary parts at once, in at least four independent sums. */
template <int Parts>
void weigh_parts(
    const phase_rows& from, int first_float, int lag_count, const float* weights, float* parts)
{
    constexpr int odd_parts = Parts < 8 ? Parts : 0;
    vector totals[Parts + odd_parts];
    set_to_zero(totals);
    for (int phase = 0; phase < from.phases; phase += 2) {
        const float* even = from.values + phase * from.row_floats + first_float;
        for (int lag = 0; lag < lag_count; ++lag, even += from.sample_floats) {
            const float* odd = even + from.row_floats;
            const vector even_weight = hn::Load(tag, weights);
            const vector odd_weight = hn::Load(tag, weights + lanes);
            weights += 2 * lanes;
#pragma GCC unroll 8
            for (int part = 0; part < Parts; ++part) {
                totals[part] = hn::MulAdd(even_weight, hn::Set(tag, even[part]), totals[part]);
            }
#pragma GCC unroll 8
            for (int part = 0; part < Parts; ++part) {
                vector& total = totals[odd_parts + part];
                total = hn::MulAdd(odd_weight, hn::Set(tag, odd[part]), total);
            }
        }
    }
#pragma GCC unroll 8
    for (int part = 0; part < Parts; ++part) {
        const vector total = odd_parts ? totals[part] + totals[odd_parts + part] : totals[part];
        hn::StoreU(total, tag, parts + part * lanes);
    }
}

void weigh_sums(
    const phase_rows& from, int first_lag, int lag_count, const float* weights, float* parts)
{
    const int first_float = first_lag * from.sample_floats;
    if (from.sample_floats == 2) {
        weigh_parts<2>(from, first_float, lag_count, weights, parts);
    } else if (from.sample_floats == 4) {
        weigh_parts<4>(from, first_float, lag_count, weights, parts);
    } else {
        for (int part = 0; part < from.sample_floats; part += 8) {
            weigh_parts<8>(from, first_float + part, lag_count, weights, parts + part * lanes);
        }
    }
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
HWY_EXPORT(add_at_edges);
HWY_EXPORT(weigh_sums);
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

void spread_carrier(
    cdouble phasor, cdouble turn, int samples, int sample_floats, float* cosine, float* sine)
{
    for (int sample = 0, lane = 0; sample < samples; ++sample, phasor *= turn) {
        for (; lane < (sample + 1) * sample_floats; lane += 2) {
            cosine[lane] = cosine[lane + 1] = phasor.real();
            sine[lane] = phasor.imag();
            sine[lane + 1] = -phasor.imag();
        }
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

void add_at_edges(
    const edge_windows& from, const int32_t* fine, const float* drop, int count, float* totals)
{
    HWY_DYNAMIC_DISPATCH(add_at_edges)(from, fine, drop, count, totals);
}

void weigh_sums(
    const phase_rows& from, int first_lag, int lag_count, const float* weights, float* parts)
{
    HWY_DYNAMIC_DISPATCH(weigh_sums)(from, first_lag, lag_count, weights, parts);
}

sample_sums remove_dc_and_measure(cfloat* samples, int count, cfloat dc, float clip_level)
{
    return HWY_DYNAMIC_DISPATCH(remove_dc_and_measure)(samples, count, dc, clip_level);
}

} // namespace gr::gnss_integrity::dsp::kernels
#endif
