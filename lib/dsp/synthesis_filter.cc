#include "synthesis_filter.h"

#include <gnuradio/fft/fft.h>
#include <volk/volk.h>

#include <algorithm>
#include <mutex>
#include <stdexcept>

namespace gr::gnss_integrity::dsp {
namespace {

fftwf_plan plan(volk::vector<cfloat>& block, int direction)
{
    if (block.empty()) {
        throw std::invalid_argument("a filter needs taps");
    }
    const std::scoped_lock lock(gr::fft::planner::mutex());
    auto* values = reinterpret_cast<fftwf_complex*>(block.data());
    return fftwf_plan_dft_1d(block.size(), values, values, direction, FFTW_ESTIMATE);
}

} // namespace

overlap_save_filter::overlap_save_filter(const std::vector<cfloat>& taps)
    : d_history(taps.size()), d_block(lengths_per_transform * taps.size()),
      d_forward(plan(d_block, FFTW_FORWARD)), d_backward(plan(d_block, FFTW_BACKWARD))
{
    const float scale = 1.0F / d_block.size();
    std::transform(
        taps.begin(), taps.end(), d_block.begin(), [scale](cfloat tap) { return scale * tap; });
    fftwf_execute(d_forward);
    d_response = d_block;
}

overlap_save_filter::~overlap_save_filter()
{
    const std::scoped_lock lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(d_forward);
    fftwf_destroy_plan(d_backward);
}

void overlap_save_filter::apply(cfloat* samples, int64_t steps)
{
    cfloat* block = d_block.data();
    const int64_t overlap = d_history.size();
    for (int64_t done = 0; done < steps; ++done, samples += step()) {
        std::copy_n(d_history.begin(), overlap, block);
        std::copy_n(samples, step(), block + overlap);
        std::copy_n(block + step(), overlap, d_history.begin());
        fftwf_execute(d_forward);
        volk_32fc_x2_multiply_32fc(block, block, d_response.data(), d_block.size());
        fftwf_execute(d_backward);
        std::copy_n(block + overlap, step(), samples);
    }
}

} // namespace gr::gnss_integrity::dsp
