<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="nrml/0.5" xmlns:gml="gml">
<hazardCurves statistics="mean" IMT="SA" saPeriod="0.2" saDamping="5.0" investigationTime="50.0">
<IMLs>0.05 0.1 0.2 0.4 0.8</IMLs>
<hazardCurve><gml:Point><gml:pos>10.5 45.25</gml:pos></gml:Point>
<poEs>0.8646647167633873 0.3934693402873665 0.11750309741540459 0.030766765523655915 0.007782061739756487</poEs>
</hazardCurve></hazardCurves>
</nrml>
