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

void copy_finite(const cfloat* values, int count, cfloat* output)
{
    HWY_DYNAMIC_DISPATCH(copy_finite)
    (reinterpret_cast<const float*>(values), 2 * count, reinterpret_cast<float*>(output));
}

} // namespace gr::gnss_integrity::dsp::kernels
#endif
