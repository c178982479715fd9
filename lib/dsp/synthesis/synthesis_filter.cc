#include "dsp/synthesis/synthesis_filter.h"

#include <volk/volk.h>

#include <algorithm>
#include <stdexcept>

namespace gr::gnss_integrity::dsp {
namespace {

int transform_size(const std::vector<cfloat>& taps)
{
    if (taps.empty()) {
        throw std::invalid_argument("a filter needs taps");
    }
    return 8 * taps.size();
}

} // namespace

overlap_save_filter::overlap_save_filter(const std::vector<cfloat>& taps)
    : d_overlap(taps.size()), d_forward(transform_size(taps), fft::forward),
      d_backward(transform_size(taps), fft::inverse)
{
    auto& block = d_forward.input;
    const float scale = 1.0F / block.size();
    std::transform(
        taps.begin(), taps.end(), block.begin(), [scale](cfloat tap) { return scale * tap; });
    d_forward.execute();
    d_response.assign(d_forward.output.begin(), d_forward.output.end());
    std::fill(block.begin(), block.end(), cfloat{});
}

void overlap_save_filter::apply(cfloat* samples, int64_t steps)
{
    cfloat* block = d_forward.input.data();
    for (int64_t done = 0; done < steps; ++done, samples += step()) {
        std::copy_n(block + step(), d_overlap, block);
        std::copy_n(samples, step(), block + d_overlap);
        d_forward.execute();
        volk_32fc_x2_multiply_32fc(
            d_backward.input.data(), d_forward.output.data(), d_response.data(), d_response.size());
        d_backward.execute();
        std::copy_n(d_backward.output.begin() + d_overlap, step(), samples);
    }
}

} // namespace gr::gnss_integrity::dsp
