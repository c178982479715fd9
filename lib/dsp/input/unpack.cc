#include "dsp/input/unpack.h"

#include <volk/volk.h>

#include <algorithm>
#include <cstring>

namespace gr::gnss_integrity::dsp {

namespace {

// Of all channels together: a piece stays in the first-level cache.
constexpr std::size_t piece_samples = 512;
// The outputs are seldom in a cache, and stores alone would fetch them at half the speed.
constexpr std::size_t fetched_ahead_samples = 256;
constexpr std::size_t samples_a_fetch = 4;

void to_floats(float* output, const int8_t* values, float scale, std::size_t count)
{
    volk_8i_s32f_convert_32f(output, values, 1 / scale, count);
}

void to_floats(float* output, const int16_t* values, float scale, std::size_t count)
{
    volk_16i_s32f_convert_32f(output, values, 1 / scale, count);
}

void to_floats(float* output, const float* values, float scale, std::size_t count)
{
    volk_32f_s32f_multiply_32f(output, values, scale, count);
}

/*! Moving I and Q as one word is several times quicker than moving each. */
void gather(
    const cfloat* input, std::size_t stride, std::size_t count, cfloat* output, std::size_t room)
{
    std::size_t instant = 0;
    while (instant + samples_a_fetch <= count && count + fetched_ahead_samples < room) {
        __builtin_prefetch(output + instant + fetched_ahead_samples, 1);
        for (std::size_t step = 0; step < samples_a_fetch; ++step, ++instant) {
            std::memcpy(output + instant, input + instant * stride, sizeof(cfloat));
        }
    }
    for (; instant < count; ++instant) {
        std::memcpy(output + instant, input + instant * stride, sizeof(cfloat));
    }
}

} // namespace

template <typename Value>
void unpack(const Value* values,
            std::size_t count,
            float scale,
            const std::vector<cfloat*>& channels)
{
    const std::size_t stride = channels.size();
    if (stride == 1 && channels[0] != nullptr) {
        to_floats(reinterpret_cast<float*>(channels[0]), values, scale, 2 * count);
        return;
    }
    const std::size_t step = std::max<std::size_t>(piece_samples / stride, 1);
    std::vector<cfloat> piece(step * stride);
    for (std::size_t first = 0; first < count; first += step) {
        const std::size_t instants = std::min(step, count - first);
        to_floats(reinterpret_cast<float*>(piece.data()),
                  values + 2 * first * stride,
                  scale,
                  2 * instants * stride);
        for (std::size_t channel = 0; channel < stride; ++channel) {
            if (channels[channel] != nullptr) {
                gather(piece.data() + channel,
                       stride,
                       instants,
                       channels[channel] + first,
                       count - first);
            }
        }
    }
}

template void unpack(const int8_t*, std::size_t, float, const std::vector<cfloat*>&);
template void unpack(const int16_t*, std::size_t, float, const std::vector<cfloat*>&);
template void unpack(const float*, std::size_t, float, const std::vector<cfloat*>&);

} // namespace gr::gnss_integrity::dsp
