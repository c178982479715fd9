#pragma once

#include "dsp/input/slicer.h"

#include <vector>

namespace gr::gnss_integrity::dsp {

/*! Some 40 ms at baseband, resampled to about two points a replica element, for searching. */
struct snapshot {
    int64_t first_sample = 0;
    std::vector<std::vector<cfloat>> antennas;

    int size() const { return antennas.empty() ? 0 : static_cast<int>(antennas[0].size()); }
};

/*! Points a code period in a snapshot: a size at which the FFT is quick. */
int snapshot_period(const receiver_config& config);
/*! Points an antenna in a complete snapshot. */
int snapshot_size(const receiver_config& config);

/*! Builds a snapshot slice by slice. Point k is the mean of the input over its k-th span. */
class snapshot_builder
{
public:
    snapshot_builder(const receiver_config& config, int64_t first_sample);

    void add(const slice& samples);
    bool complete() const { return d_snapshot.size() >= d_size; }
    snapshot take() { return std::move(d_snapshot); }

private:
    int d_size;
    double d_samples_per_point;
    double d_if_cycles_per_sample;
    snapshot d_snapshot;
    std::array<cfloat, max_antennas> d_unfinished{};
    volk::vector<cfloat> d_mixed;
};

} // namespace gr::gnss_integrity::dsp
