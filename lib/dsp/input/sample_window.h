#pragma once

#include "dsp/correlation/correlator.h"
#include "dsp/input/slicer.h"

namespace gr::gnss_integrity::dsp {

/*! The latest samples, interleaved once for all satellites and small enough to stay in cache. */
class sample_window
{
public:
    /*! At least `history_samples` before the latest slice stay in reach; zeros at first. */
    sample_window(const receiver_config& config, int history_samples);

    void append(const slice& samples);
    int64_t end_sample() const { return d_first_sample + d_count; }
    const cfloat* at(int64_t sample) const
    {
        return d_samples.data() + (sample - d_first_sample) * d_columns;
    }

private:
    int d_columns;
    int d_history;
    int d_capacity;
    int d_count;
    int64_t d_first_sample;
    volk::vector<cfloat> d_samples;
};

} // namespace gr::gnss_integrity::dsp
