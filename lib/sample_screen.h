#pragma once

#include "dsp/input/sample_statistics.h"

#include <gnuradio/gnss_integrity/frame.h>

#include <gnuradio/block.h>

namespace gr::gnss_integrity {

constexpr int screen_slices = slices_per_frame * frames_per_interval;
constexpr int most_screen_excerpts = 16;

/*! Leads each item of the sample screen; complex<float> [excerpts][slice samples] follows. */
struct screen_header {
    double time_s; //!< at the interval's end
    uint32_t flags;
    int32_t antenna;
    int32_t slices;
    int32_t excerpts; //!< 0 while the samples look like noise
    int32_t excerpt_slices[most_screen_excerpts];
    float envelope[screen_slices];
};

/*!
 * \brief Watches raw antenna streams for interference, one antenna at a time.
 *
 * It outputs one item every detector interval, with the envelope of each millisecond. Only in the
 * first interval, and while the statistics of one millisecond in each stand out from noise, does
 * the item also hold excerpts of the samples, which are expensive to analyse.
 */
class sample_screen : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<sample_screen>;

    static sptr make(const receiver_config& config, bool real_samples);
    /*! How many excerpts an item has room for. */
    static int excerpt_count(const receiver_config& config);
};

} // namespace gr::gnss_integrity
