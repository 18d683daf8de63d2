<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="nrml/0.5" xmlns:gml="gml">
<uniformHazardSpectra statistics="mean" investigationTime="50.0" poE="0.1">
<periods>0.0 0.2 1.0</periods>
<uhs><gml:Point><gml:pos>10.5 45.25</gml:pos></gml:Point>
<IMLs>0.3 0.75 0.375</IMLs></uhs>
</uniformHazardSpectra>
</nrml>
