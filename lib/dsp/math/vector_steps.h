// Small steps that the kernels share. Highway includes this once for each instruction set.
#if defined(GNSS_INTEGRITY_VECTOR_STEPS) == defined(HWY_TARGET_TOGGLE)
#ifdef GNSS_INTEGRITY_VECTOR_STEPS
#undef GNSS_INTEGRITY_VECTOR_STEPS
#else
#define GNSS_INTEGRITY_VECTOR_STEPS
#endif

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

HWY_INLINE vector load_once(const float* input)
{
    vector samples = hn::LoadU(tag, input);
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
    // Or GCC loads twice, which is expensive where the vector straddles two cache lines.
    asm("" : "+v"(samples.raw));
#endif
    return samples;
}

/*! `total` plus whole samples, turned back by the carrier. */
HWY_INLINE vector add_turned(vector samples, vector cos, vector sin, vector total)
{
#if HWY_TARGET == HWY_SCALAR
    const vector swapped = samples; // never run: one lane holds no whole sample
#else
    const vector swapped = hn::Reverse2(tag, samples);
#endif
    return hn::MulAdd(swapped, sin, hn::MulAdd(samples, cos, total));
}

/*! `std::fill` would make GCC keep the vectors in memory. */
template <int Count>
HWY_INLINE void set_to_zero(vector (&values)[Count])
{
#pragma GCC unroll 16
    for (int index = 0; index < Count; ++index) {
        values[index] = hn::Zero(tag);
    }
}

} // namespace gr::gnss_integrity::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
