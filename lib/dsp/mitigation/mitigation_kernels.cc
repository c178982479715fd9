#include "dsp/mitigation/mitigation_kernels.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/mitigation/mitigation_kernels.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::gnss_integrity::dsp::kernels::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
constexpr hn::CappedTag<float, 16> tag;
constexpr float largest_value = 1e12F;

} // namespace

void window(const float* values, const float* gains, const float* addend, int count, float* output)
{
    const auto lanes = static_cast<int>(hn::Lanes(tag));
    int index = 0;
    for (; index + lanes <= count; index += lanes) {
        const auto base = addend == nullptr ? hn::Zero(tag) : hn::LoadU(tag, addend + index);
        const auto sum =
            hn::MulAdd(hn::LoadU(tag, values + index), hn::LoadU(tag, gains + index), base);
        hn::StoreU(sum, tag, output + index);
    }
    for (; index < count; ++index) {
        output[index] = values[index] * gains[index] + (addend == nullptr ? 0 : addend[index]);
    }
}

cdouble precise_conjugate_dot(const cdouble* values, const cdouble* reference, int count)
{
    cdouble sum = 0;
#if HWY_TARGET != HWY_SCALAR && HWY_HAVE_FLOAT64
    constexpr hn::CappedTag<double, 8> wide;
    const auto* const first = reinterpret_cast<const double*>(values);
    const auto* const second = reinterpret_cast<const double*>(reference);
    auto straight = hn::Zero(wide);
    auto crossed = straight;
    for (int index = 0; index < 2 * count; index += static_cast<int>(hn::Lanes(wide))) {
        const auto value = hn::LoadU(wide, first + index);
        const auto other = hn::LoadU(wide, second + index);
        straight = hn::MulAdd(value, other, straight);
        crossed = hn::MulAdd(value, hn::Reverse2(wide, other), crossed);
    }
    sum = {hn::GetLane(hn::SumOfLanes(wide, straight)),
           hn::GetLane(hn::SumOfLanes(wide, hn::OddEven(crossed, hn::Neg(crossed))))};
#else
    for (int index = 0; index < count; ++index) {
        sum += values[index] * std::conj(reference[index]);
    }
#endif
    return sum;
}

void copy_finite(const float* values, int count, float* output)
{
    const auto lanes = static_cast<int>(hn::Lanes(tag));
    int index = 0;
    for (; index + lanes <= count; index += lanes) {
        const auto value = hn::LoadU(tag, values + index);
        const auto usable = hn::Lt(hn::Abs(value), hn::Set(tag, largest_value));
        hn::StoreU(hn::IfThenElseZero(usable, value), tag, output + index);
    }
    for (; index < count; ++index) {
        output[index] = std::abs(values[index]) < largest_value ? values[index] : 0;
    }
}

} // namespace gr::gnss_integrity::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::gnss_integrity::dsp::kernels {

HWY_EXPORT(window);
HWY_EXPORT(precise_conjugate_dot);
HWY_EXPORT(copy_finite);

void window(
    const cfloat* values, const float* gains, const cfloat* addend, int count, cfloat* output)
{
    HWY_DYNAMIC_DISPATCH(window)
    (reinterpret_cast<const float*>(values),
     gains,
     reinterpret_cast<const float*>(addend),
     2 * count,
     reinterpret_cast<float*>(output));
}

cdouble precise_conjugate_dot(const cdouble* values, const cdouble* reference, int count)
{
    return HWY_DYNAMIC_DISPATCH(precise_conjugate_dot)(values, reference, count);
}

void copy_finite(const cfloat* values, int count, cfloat* output)
{
    HWY_DYNAMIC_DISPATCH(copy_finite)
    (reinterpret_cast<const float*>(values), 2 * count, reinterpret_cast<float*>(output));
}

} // namespace gr::gnss_integrity::dsp::kernels
#endif
