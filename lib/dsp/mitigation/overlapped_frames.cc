#include "dsp/mitigation/overlapped_frames.h"

#include "dsp/mitigation/mitigation_kernels.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace gr::gnss_integrity::dsp {

namespace {

constexpr int shortest_frame = 8;
constexpr int longest_frame = 1 << 20;

int checked(int size)
{
    if (size < shortest_frame || size > longest_frame || (size & (size - 1)) != 0) {
        throw std::invalid_argument("a frame's size must be a power of two, from 8 to 2^20");
    }
    return size;
}

} // namespace

overlapped_frames::overlapped_frames(int size, int overlap)
    : d_size(checked(size)), d_overlap(overlap), d_forward(size, fft::forward),
      d_inverse(size, fft::inverse)
{
    // The edges of the Vorbis window: their squares add up to one, and the sidelobes fall by 18 dB
    // an octave.
    for (int index = 0; index < size; ++index) {
        const double from_edge = std::min(index + 0.5, size - index - 0.5);
        const double sine = std::sin(M_PI / 2 * std::min(from_edge / overlap, 1.0));
        const double value = std::sin(M_PI / 2 * sine * sine);
        d_analysis.insert(d_analysis.end(), 2, static_cast<float>(value));
        d_synthesis.insert(d_synthesis.end(), 2, static_cast<float>(value / size));
    }
}

const cfloat* overlapped_frames::analyse(const cfloat* samples)
{
    kernels::window(samples, d_analysis.data(), nullptr, d_size, d_forward.input.data());
    d_forward.execute();
    return d_forward.output.data();
}

void overlapped_frames::synthesise(cfloat* tail, cfloat* output)
{
    d_inverse.execute();
    const cfloat* const frame = d_inverse.output.data();
    const float* const gains = d_synthesis.data();
    kernels::window(frame, gains, tail, d_overlap, output);
    kernels::window(
        frame + d_overlap, gains + 2 * d_overlap, nullptr, hop() - d_overlap, output + d_overlap);
    kernels::window(frame + hop(), gains + 2 * hop(), nullptr, d_overlap, tail);
}

} // namespace gr::gnss_integrity::dsp
