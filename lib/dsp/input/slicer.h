#pragma once

#include "dsp/math/constants.h"

#include <gnuradio/gnss_integrity/frame.h>

#include <volk/volk_alloc.hh>

#include <array>
#include <cstdint>
#include <vector>

namespace gr::gnss_integrity::dsp {

/*! About a millisecond of every antenna, with DC removed. */
struct slice {
    int64_t first_sample = 0;
    int count = 0;
    std::vector<volk::vector<cfloat>> antennas;
    std::array<float, max_antennas> energy{};
    std::array<float, max_antennas> clipped{};
    std::array<cfloat, max_antennas> dc{};
    uint32_t flags = 0;      //!< frame_flag bits
    double lost_samples = 0; //!< missing somewhere within this slice
    bool blanked = false;    //!< the samples are zeroed, but no time is missing

    /*! `energy`, `clipped` and `dc` go on describing the input. */
    void blank();
};

/*! The first samples of one antenna in a slice. */
struct slice_head {
    int antenna = 0;
    int samples = 0;
};

/*! Cuts streams that arrive in any portions into slices, and cleans them. */
class slicer
{
public:
    explicit slicer(const receiver_config& config);

    /*! Takes samples from `offset` on until the slice is full; returns how many. */
    int fill(const std::vector<const void*>& streams, int offset, int count);
    /*! Lets the coming slice pass unread: only its flags, its length and the raw samples of
     * `head` will be valid. */
    void skim(slice_head head)
    {
        d_skimming = true;
        d_head = head;
    }
    bool full() const { return d_slice.count == d_slice_samples; }
    bool empty() const { return d_slice.count == 0; }

    /*! Notes an interruption just before the next sample. */
    void interrupt(uint32_t flag, double lost_samples);

    /*! Cleans what has been filled in. The slice is valid until `advance`. */
    const slice& finish();
    void advance();

private:
    int d_slice_samples;
    float d_clip_level;
    slice d_slice;
    bool d_skimming = false;
    slice_head d_head;
    std::array<int, max_antennas> d_dc_slices{};
};

} // namespace gr::gnss_integrity::dsp
