#include "dsp/math/complex_kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/math/complex_kernels.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/highway.h>

// A single lane holds no complex number, so that target runs only the plain loops at the ends.
HWY_BEFORE_NAMESPACE();
namespace gr::gnss_integrity::dsp::kernels::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<float, 16> tag;
using vector = hn::Vec<decltype(tag)>;

HWY_INLINE float lane_sum(vector values)
{
    return hn::GetLane(hn::SumOfLanes(tag, values));
}

#if HWY_TARGET != HWY_SCALAR
HWY_INLINE int pairs()
{
    return static_cast<int>(hn::Lanes(tag)) / 2;
}

HWY_INLINE vector load(const cfloat* values)
{
    return hn::LoadU(tag, reinterpret_cast<const float*>(values));
}

HWY_INLINE void store(vector values, cfloat* output)
{
    hn::StoreU(values, tag, reinterpret_cast<float*>(output));
}

HWY_INLINE vector repeated(float real, float imaginary)
{
    return hn::OddEven(hn::Set(tag, imaginary), hn::Set(tag, real));
}
#endif

} // namespace

cfloat conjugate_dot(const cfloat* values, const cfloat* reference, int count)
{
    cfloat sum = 0;
    int index = 0;
#if HWY_TARGET != HWY_SCALAR
    vector straight = hn::Zero(tag);
    vector crossed = straight;
    for (; index + 2 * pairs() <= count; index += 2 * pairs()) {
        const vector low = load(values + index);
        const vector high = load(values + index + pairs());
        const vector other_low = load(reference + index);
        const vector other_high = load(reference + index + pairs());
        // One addition to each total, whose latency would otherwise set the pace.
        straight = hn::Add(straight, hn::MulAdd(low, other_low, hn::Mul(high, other_high)));
        crossed = hn::Add(crossed,
                          hn::MulAdd(low,
                                     hn::Reverse2(tag, other_low),
                                     hn::Mul(high, hn::Reverse2(tag, other_high))));
    }
    sum = {lane_sum(straight), lane_sum(hn::Mul(crossed, repeated(-1, 1)))};
#endif
    for (; index < count; ++index) {
        sum += values[index] * std::conj(reference[index]);
    }
    return sum;
}

void multiply_conjugate(const cfloat* values, const cfloat* reference, int count, cfloat* product)
{
    int index = 0;
#if HWY_TARGET != HWY_SCALAR
    for (; index + pairs() <= count; index += pairs()) {
        const vector value = load(values + index);
        const vector other = load(reference + index);
        const vector crossed =
            hn::Mul(hn::Mul(hn::Reverse2(tag, value), hn::DupOdd(other)), repeated(1, -1));
        store(hn::MulAdd(value, hn::DupEven(other), crossed), product + index);
    }
#endif
    for (; index < count; ++index) {
        product[index] = values[index] * std::conj(reference[index]);
    }
}

void add_scaled(const cfloat* values, cfloat weight, int count, cfloat* sum)
{
    int index = 0;
#if HWY_TARGET != HWY_SCALAR
    const vector real = hn::Set(tag, weight.real());
    const vector imaginary = repeated(-weight.imag(), weight.imag());
    for (; index + pairs() <= count; index += pairs()) {
        const vector value = load(values + index);
        const vector straight = hn::MulAdd(value, real, load(sum + index));
        store(hn::MulAdd(hn::Reverse2(tag, value), imaginary, straight), sum + index);
    }
#endif
    for (; index < count; ++index) {
        sum[index] += weight * values[index];
    }
}

void add_product(const cfloat* values, const cfloat* weights, int count, cfloat* sum)
{
    int index = 0;
#if HWY_TARGET != HWY_SCALAR
    for (; index + pairs() <= count; index += pairs()) {
        const vector value = load(values + index);
        const vector weight = load(weights + index);
        const vector straight = hn::MulAdd(value, hn::DupEven(weight), load(sum + index));
        const vector crossed = hn::Mul(hn::Reverse2(tag, value), hn::DupOdd(weight));
        store(hn::MulAdd(crossed, repeated(-1, 1), straight), sum + index);
    }
#endif
    for (; index < count; ++index) {
        sum[index] += weights[index] * values[index];
    }
}

void add_power(const cfloat* values, int count, float* power)
{
    int index = 0;
#if HWY_TARGET != HWY_SCALAR
    for (; index + 2 * pairs() <= count; index += 2 * pairs()) {
        const vector low = load(values + index);
        const vector high = load(values + index + pairs());
        const vector real = hn::ConcatEven(tag, high, low);
        const vector imaginary = hn::ConcatOdd(tag, high, low);
        const vector sum = hn::MulAdd(real, real, hn::LoadU(tag, power + index));
        hn::StoreU(hn::MulAdd(imaginary, imaginary, sum), tag, power + index);
    }
#endif
    for (; index < count; ++index) {
        power[index] += std::norm(values[index]);
    }
}

std::pair<float, float> sum_and_maximum(const float* power, int count)
{
    vector sum = hn::Zero(tag);
    vector maximum = sum;
    for (int index = 0; index < count; index += static_cast<int>(hn::Lanes(tag))) {
        const vector values = hn::LoadU(tag, power + index);
        sum = hn::Add(sum, values);
        maximum = hn::Max(maximum, values);
    }
    return {lane_sum(sum), hn::GetLane(hn::MaxOfLanes(tag, maximum))};
}

} // namespace gr::gnss_integrity::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::gnss_integrity::dsp::kernels {

HWY_EXPORT(conjugate_dot);
HWY_EXPORT(multiply_conjugate);
HWY_EXPORT(add_scaled);
HWY_EXPORT(add_product);
HWY_EXPORT(add_power);
HWY_EXPORT(sum_and_maximum);

cfloat conjugate_dot(const cfloat* values, const cfloat* reference, int count)
{
    return HWY_DYNAMIC_DISPATCH(conjugate_dot)(values, reference, count);
}

void multiply_conjugate(const cfloat* values, const cfloat* reference, int count, cfloat* product)
{
    HWY_DYNAMIC_DISPATCH(multiply_conjugate)(values, reference, count, product);
}

void add_scaled(const cfloat* values, cfloat weight, int count, cfloat* sum)
{
    HWY_DYNAMIC_DISPATCH(add_scaled)(values, weight, count, sum);
}

void add_product(const cfloat* values, const cfloat* weights, int count, cfloat* sum)
{
    HWY_DYNAMIC_DISPATCH(add_product)(values, weights, count, sum);
}

void add_power(const cfloat* values, int count, float* power)
{
    HWY_DYNAMIC_DISPATCH(add_power)(values, count, power);
}

std::pair<float, float> sum_and_maximum(const float* power, int count)
{
    return HWY_DYNAMIC_DISPATCH(sum_and_maximum)(power, count);
}

} // namespace gr::gnss_integrity::dsp::kernels
#endif
